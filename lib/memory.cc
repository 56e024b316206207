// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/types.h>

#include <array>
#include <cstdint>
#include <new>

namespace gr::tizx
{
namespace
{

constexpr size_t alignment = 64;

#ifdef __SANITIZE_ADDRESS__
constexpr bool exact = true; // so that it sees every overrun
#else
constexpr bool exact = false;
#endif

// The C library hands large blocks back to the system at once, and then every page faults again for
// the next burst. So each thread keeps a few, by powers of two. That is at most 16 MB.
constexpr size_t smallest = 1 << 14, classes = 7, kept = 8;

//! By hand, since the library's aligned allocation passes by its own cache of small blocks.
void* fresh(size_t bytes)
{
    char* block = static_cast<char*>(::operator new(bytes + alignment));
    char* start = block + alignment - reinterpret_cast<uintptr_t>(block) % alignment;
    start[-1] = char(start - block);
    return start;
}

void release(void* p)
{
    char* start = static_cast<char*>(p);
    ::operator delete(start - start[-1]);
}

struct shelf {
    std::array<void*, kept> blocks;
    size_t count = 0;
};

thread_local bool closed = false; // objects may outlive their thread's shelves
thread_local struct store {
    std::array<shelf, classes> shelves;
    ~store()
    {
        closed = true;
        for (shelf& s : shelves)
            while (s.count)
                release(s.blocks[--s.count]);
    }
} spare;

//! `classes` or more if such blocks are not kept.
size_t class_of(size_t bytes)
{
    size_t k = bytes <= smallest / 2 ? classes : 0;
    while (k < classes && smallest << k < bytes)
        k++;
    return k;
}

} // namespace

void* allocate_block(size_t bytes)
{
    if (exact)
        return ::operator new (bytes, std::align_val_t{alignment});
    const size_t k = class_of(bytes);
    if (k < classes && !closed && spare.shelves[k].count)
        return spare.shelves[k].blocks[--spare.shelves[k].count];
    return fresh(k < classes ? smallest << k : bytes);
}

void free_block(void* p, size_t bytes)
{
    if (exact)
        return ::operator delete (p, std::align_val_t{alignment});
    const size_t k = class_of(bytes);
    if (k < classes && !closed && spare.shelves[k].count < kept)
        spare.shelves[k].blocks[spare.shelves[k].count++] = p;
    else
        release(p);
}

} // namespace gr::tizx
