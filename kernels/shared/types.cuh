// The types and macros that the generated headers and all kernels build on.
#pragma once

#define DEVICE __device__ __forceinline__

using int64 = long long;
using uint64 = unsigned long long;

// A site whose coordinates are packed into one integer. It is unsigned, since sites wrap around. `SiteSum` is a type
// in which C++ computes with sites without making them signed.
#if OCCUPANCY_TABLE
using Site = uint64;
using SignedSite = int64;
#elif NARROW_SITES
using Site = unsigned short;
using SignedSite = short;
#else
using Site = unsigned int;
using SignedSite = int;
#endif
using SiteSum = decltype(Site() + 0u);

// CuPy passes numbers and arrays one by one. So each list in an arguments.cuh serves three times: as the
// members of a struct, as a kernel's parameters, and as the values that fill the struct from them.
#define MEMBER(type, name) type name;
#define PARAMETER(type, name) type name,
#define VALUE(type, name) name,
