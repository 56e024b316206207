// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::tizx
{

using sample = std::complex<float>;

//! Blocks start on cache lines, so that wide vector loads do not straddle them.
void* allocate_block(size_t bytes);
void free_block(void* p, size_t bytes);

template <class T>
struct aligned_allocator {
    using value_type = T;

    aligned_allocator() = default;
    template <class U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(allocate_block(n * sizeof(T))); }
    void deallocate(T* p, size_t n) { free_block(p, n * sizeof(T)); }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

using floats = std::vector<float, aligned_allocator<float>>;
using samples = std::vector<sample, aligned_allocator<sample>>;

//! Complex samples seen as interleaved I and Q.
inline float* rails(sample* x)
{
    return reinterpret_cast<float*>(x);
}
inline const float* rails(const sample* x)
{
    return reinterpret_cast<const float*>(x);
}

} // namespace gr::tizx
