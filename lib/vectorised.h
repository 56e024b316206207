// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef> // defines __GLIBC__

// Compiles a function once for each vector width. The loader picks what the CPU has, so one
// binary runs on any x86-64. ARM64 always has NEON and needs no choice. The sanitizer builds
// have only the baseline, so their tests cover what an old CPU runs.
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__) ||                           \
    defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define TIZX_VECTORISED
#elif __GNUC__ >= 12
#define TIZX_VECTORISED [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define TIZX_VECTORISED [[gnu::target_clones("fma", "default")]]
#endif

//! Eight floats at any address, for loops that the compiler does not vectorise well by itself.
using lanes [[gnu::vector_size(32), gnu::aligned(4), gnu::may_alias]] = float;

//! A helper must be inlined to share its caller's vector width.
#define TIZX_INLINE [[gnu::always_inline]] inline
