// A pretend device: reads launches on standard input, runs the kernel and writes its arrays back.
// Each array gets an allocation of its exact size, so that AddressSanitizer sees any overrun.
#include <sanitizer/asan_interface.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <numeric>
#include <random>
#include <thread>
#include <vector>

#include "shim.h"

class Turn {
  std::mutex lock;
  std::condition_variable changed;
  bool given = false;

 public:
  void give() {
    std::lock_guard<std::mutex> held(lock);
    given = true;
    changed.notify_one();
  }
  void wait() {
    std::unique_lock<std::mutex> held(lock);
    changed.wait(held, [this] { return given; });
    given = false;
  }
};

// Whoever ends a turn gives the next, and the last of a block gives it back to the scheduler.
constexpr int MAX_THREADS = 1024;
static Turn turns[MAX_THREADS], scheduler_turn, *next_turn[MAX_THREADS];

void __syncthreads() {
  next_turn[threadIdx.x]->give();
  turns[threadIdx.x].wait();
}

// The first thread to arrive clears the flag, while others may yet read that of the call before.
int __syncthreads_or(int predicate) {
  static bool flags[2];
  thread_local int calls = 0;
  static unsigned arrived = 0;
  int own = calls++ % 2;
  if (!arrived) flags[own] = false;
  arrived = (arrived + 1) % blockDim.x;
  flags[own] |= predicate != 0;
  __syncthreads();
  return flags[own];
}

enum Order { FORWARD, BACKWARD, SHUFFLED };

struct Launch {
  long long blocks, threads, shared_bytes, order, arguments;
};

struct Argument {
  long long is_array;
  std::vector<char> bytes;
  void* address;
};

static bool receive(void* to, size_t size) { return !size || fread(to, 1, size, stdin) == size; }

static void arrange(std::vector<unsigned>& indices, int order) {
  static std::mt19937 generator;
  std::iota(indices.begin(), indices.end(), 0);
  if (order == BACKWARD) std::reverse(indices.begin(), indices.end());
  if (order == SHUFFLED) std::shuffle(indices.begin(), indices.end(), generator);
}

static void run_block(const Launch& launch, void* const* values) {
  ASAN_UNPOISON_MEMORY_REGION(shared_memory, SHARED_CAPACITY);
  memset(shared_memory, 0xAB, SHARED_CAPACITY);  // nothing carries over between blocks
  ASAN_POISON_MEMORY_REGION(shared_memory + launch.shared_bytes, SHARED_CAPACITY - launch.shared_bytes);
  std::vector<unsigned> order(launch.threads);
  if (!has_barriers) {  // each thread then has one turn, and needs no stack of its own
    arrange(order, launch.order);
    for (unsigned index : order) threadIdx.x = index, run_thread(values);
    return;
  }
  long long finished = 0;
  std::vector<std::thread> threads;
  for (unsigned index = 0; index < launch.threads; index++)
    threads.emplace_back([&, index] {
      threadIdx.x = index;
      turns[index].wait();
      run_thread(values);
      finished++;
      next_turn[index]->give();
    });
  while (!finished) {
    arrange(order, launch.order);
    for (size_t k = 0; k < order.size(); k++)
      next_turn[order[k]] = k + 1 < order.size() ? &turns[order[k + 1]] : &scheduler_turn;
    turns[order[0]].give();
    scheduler_turn.wait();
  }
  if (finished < launch.threads) {
    fputs("some threads left while others wait at a barrier\n", stderr);
    _Exit(1);
  }
  for (auto& thread : threads) thread.join();
}

int main() {
#ifdef __SSE__
  _mm_setcsr(_mm_getcsr() | 0x8040);  // CuPy compiles with -ftz=true: subnormal numbers are zero
#endif
  for (Launch launch; receive(&launch, sizeof launch);) {
    std::vector<Argument> arguments(launch.arguments);
    std::vector<void*> values;
    for (auto& argument : arguments) {
      long long size;
      receive(&argument.is_array, sizeof size), receive(&size, sizeof size);
      argument.bytes = std::vector<char>(size);
      receive(argument.address = argument.bytes.data(), size);
      values.push_back(argument.is_array ? &argument.address : argument.address);
    }
    if (values.size() != parameters) {
      fputs("the kernel takes another number of arguments\n", stderr);
      return 1;
    }
    blockDim.x = launch.threads;
    std::vector<unsigned> blocks(launch.blocks);
    arrange(blocks, launch.order);
    for (unsigned block : blocks) blockIdx.x = block, run_block(launch, values.data());
    for (auto& argument : arguments)
      if (argument.is_array && argument.bytes.size()) fwrite(argument.bytes.data(), 1, argument.bytes.size(), stdout);
    fflush(stdout);
  }
}
