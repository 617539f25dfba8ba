// KERNEL behind one fixed signature, so that device.cpp need not be compiled again for each kernel.
#include <utility>

#include "shim.h"
// The kernel's source, as NVRTC would get it.
#include "kernel.cu"

alignas(16) Site shared_columns[SHARED_CAPACITY / sizeof(Site)];
char* const shared_memory = (char*)shared_columns;
const bool has_barriers = HAS_BARRIERS;

template <class T>
static T unpack(const void* address) {
  T value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

template <class... Types, size_t... K>
static void call(void (*kernel)(Types...), void* const* values, std::index_sequence<K...>) {
  kernel(unpack<Types>(values[K])...);
}

template <class... Types>
static auto indices(void (*)(Types...)) {
  return std::index_sequence_for<Types...>();
}

const size_t parameters = indices(KERNEL).size();

void run_thread(void* const* values) { call(KERNEL, values, indices(KERNEL)); }
