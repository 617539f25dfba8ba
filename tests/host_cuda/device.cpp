// A pretend device: reads launches on standard input, runs KERNEL and writes its arrays back.
// Each array gets an allocation of its exact size, so that AddressSanitizer sees any overrun.
#include <sanitizer/asan_interface.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <thread>
#include <vector>

#include "shim.h"
// The kernel's source, as NVRTC would get it.
#include "kernel.cu"

alignas(16) Site shared_columns[(48 << 10) / sizeof(Site)];

enum Order { FORWARD, BACKWARD, SHUFFLED };

struct Launch {
  int64 blocks, threads, shared_bytes, order, arguments;
};

struct Argument {
  int64 is_array;
  std::vector<char> bytes;
};

static bool receive(void* to, size_t size) { return !size || fread(to, 1, size, stdin) == size; }

static void arrange(std::vector<unsigned>& indices, int order) {
  static std::mt19937 generator;
  std::iota(indices.begin(), indices.end(), 0);
  if (order == BACKWARD) std::reverse(indices.begin(), indices.end());
  if (order == SHUFFLED) std::shuffle(indices.begin(), indices.end(), generator);
}

template <class T>
static T unpack(Argument& argument) {
  T value;
  void* address = argument.bytes.data();
  memcpy(&value, argument.is_array ? &address : address, sizeof value);
  return value;
}

template <class... Types, size_t... K>
static void call(void (*kernel)(Types...), std::vector<Argument>& arguments, std::index_sequence<K...>) {
  kernel(unpack<Types>(arguments.at(K))...);
}

template <class... Types>
static void run_block(void (*kernel)(Types...), const Launch& launch, std::vector<Argument>& arguments) {
  ASAN_UNPOISON_MEMORY_REGION(shared_columns, sizeof shared_columns);
  memset(shared_columns, 0xAB, sizeof shared_columns);  // nothing carries over between blocks
  ASAN_POISON_MEMORY_REGION((char*)shared_columns + launch.shared_bytes,
                            sizeof shared_columns - launch.shared_bytes);
  std::vector<unsigned> order(launch.threads);
  if (!HAS_BARRIERS) {  // each thread then has one turn, and needs no stack of its own
    arrange(order, launch.order);
    for (unsigned index : order) threadIdx.x = index, call(kernel, arguments, std::index_sequence_for<Types...>());
    return;
  }
  int64 finished = 0;
  std::vector<std::thread> threads;
  for (unsigned index = 0; index < launch.threads; index++)
    threads.emplace_back([&, index] {
      threadIdx.x = index;
      turns[index].wait();
      call(kernel, arguments, std::index_sequence_for<Types...>());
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
  for (Launch launch; receive(&launch, sizeof launch);) {
    std::vector<Argument> arguments(launch.arguments);
    for (auto& argument : arguments) {
      int64 size;
      receive(&argument.is_array, sizeof size), receive(&size, sizeof size);
      argument.bytes = std::vector<char>(size);
      receive(argument.bytes.data(), size);
    }
    blockDim.x = launch.threads;
    std::vector<unsigned> blocks(launch.blocks);
    arrange(blocks, launch.order);
    for (unsigned block : blocks) blockIdx.x = block, run_block(KERNEL, launch, arguments);
    for (auto& argument : arguments)
      if (argument.is_array && argument.bytes.size()) fwrite(argument.bytes.data(), 1, argument.bytes.size(), stdout);
    fflush(stdout);
  }
}
