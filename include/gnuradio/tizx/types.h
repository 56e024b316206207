// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <new>
#include <vector>

namespace gr::tizx
{

using sample = std::complex<float>;

//! Allocates on cache lines, so that wide vector loads do not straddle them.
template <class T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    aligned_allocator() = default;
    template <class U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), alignment)); }
    void deallocate(T* p, size_t) { ::operator delete(p, alignment); }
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
