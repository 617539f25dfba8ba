// Just enough CUDA for g++: thread indices, shared memory, barriers and atomics.
//
// Threads are real but take turns, each running from one barrier to the next, in an order that the
// test chooses. A race therefore shows as a result that depends on the order.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstring>

#define __global__
#define __device__
#define __shared__
#define __align__(bytes)
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)

using std::abs;
using std::max;
using std::min;
using std::sqrt;

struct Index {
  unsigned x;
};
inline thread_local Index threadIdx;
inline Index blockIdx, blockDim;

inline int __clz(int word) { return word ? __builtin_clz(word) : 32; }
inline int __clzll(long long word) { return word ? __builtin_clzll(word) : 64; }
inline int __ffs(int word) { return __builtin_ffs(word); }
template <class To, class From>
To bits_as(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}
inline unsigned __float_as_uint(float x) { return bits_as<unsigned>(x); }
inline float __uint_as_float(unsigned bits) { return bits_as<float>(bits); }
inline int __float2int_rn(float x) { return std::lrint(x); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline unsigned long long atomicAdd(unsigned long long* address, unsigned long long amount) {
  return __atomic_fetch_add(address, amount, __ATOMIC_RELAXED);
}
inline int atomicExch(int* address, int value) { return __atomic_exchange_n(address, value, __ATOMIC_RELAXED); }

// device.cpp has these.
void __syncthreads();
int __syncthreads_or(int predicate);

// entry.cpp has these. `values` holds the address of each of the kernel's `parameters`.
constexpr int SHARED_CAPACITY = 48 << 10;
extern char* const shared_memory;
extern const bool has_barriers;
extern const size_t parameters;
void run_thread(void* const* values);
