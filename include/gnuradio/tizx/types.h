// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace gr::tizx
{

using sample = std::complex<float>;

//! Allocates on cache lines, so that wide vector loads do not straddle them.
template <class T>
struct aligned_allocator {
    using value_type = T;
    static constexpr size_t alignment = 64;

    aligned_allocator() = default;
    template <class U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    // By hand, since the library's aligned allocation passes by its cache of small blocks.
    T* allocate(size_t n)
    {
        char* block = static_cast<char*>(::operator new(n * sizeof(T) + alignment));
        char* start = block + alignment - reinterpret_cast<uintptr_t>(block) % alignment;
        start[-1] = char(start - block);
        return reinterpret_cast<T*>(start);
    }
    void deallocate(T* p, size_t)
    {
        char* start = reinterpret_cast<char*>(p);
        ::operator delete(start - start[-1]);
    }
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
