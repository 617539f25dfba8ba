// One thread's column of a [row][chain] array, in shared or in global memory.
#pragma once

template <class T>
struct Column {
  T* top;
  int stride;
  __device__ T& operator[](int row) const { return top[row * stride]; }
};
