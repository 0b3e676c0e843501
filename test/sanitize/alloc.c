/*
 * alloc.c
 *		Shows each of gpml's allocations to AddressSanitizer and Valgrind.
 *
 * Those tools watch malloc, while a stock server carves small chunks out of
 * large blocks.  The linker sends gpml's calls here, where every chunk becomes
 * large enough to get a block of its own.  So use after a reset is seen, and
 * AddressSanitizer, for which the padding is poisoned, sees overruns too.
 */
#include "postgres.h"

#include "utils/memutils.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void) 0)
#endif

/*
 * gpml's own contexts get blocks so small that no padded chunk fits in one.
 * They need little padding, which leaves gpml.search_mem its meaning.
 */
#define TINY_BLOCK 160
#define TINY_PADDING 24

#define WRAP(type, name, parameters)                                                               \
	extern type __real_##name parameters;                                                          \
	extern type __wrap_##name parameters;                                                          \
	type __wrap_##name parameters

static Size
padding(MemoryContext context, Size size)
{
	if (!IsA(context, AllocSetContext) || size > MaxAllocSize / 2)
		return 0;
	return strncmp(context->name, "gpml", 4) == 0 ? TINY_PADDING : ALLOCSET_SEPARATE_THRESHOLD + 1;
}

static void *
allocate(MemoryContext context, Size size, int flags)
{
	Size extra = padding(context, size);
	char *chunk = MemoryContextAllocExtended(context, size + extra, flags);

	if (chunk != NULL)
		ASAN_POISON_MEMORY_REGION(chunk + size, extra);
	return chunk;
}

static void *
resize(void *(*reallocate)(void *, Size), void *old, Size size)
{
	Size extra = padding(GetMemoryChunkContext(old), size);
	char *chunk = reallocate(old, size + extra);

	ASAN_POISON_MEMORY_REGION(chunk + size, extra);
	return chunk;
}

WRAP(MemoryContext, AllocSetContextCreateInternal,
	 (MemoryContext parent, const char *name, Size least, Size first, Size most))
{
	return __real_AllocSetContextCreateInternal(parent, name, 0, TINY_BLOCK, TINY_BLOCK);
}

WRAP(void *, palloc, (Size size))
{
	return allocate(CurrentMemoryContext, size, 0);
}

WRAP(void *, palloc0, (Size size))
{
	return allocate(CurrentMemoryContext, size, MCXT_ALLOC_ZERO);
}

WRAP(void *, palloc_extended, (Size size, int flags))
{
	return allocate(CurrentMemoryContext, size, flags);
}

WRAP(void *, MemoryContextAlloc, (MemoryContext context, Size size))
{
	return allocate(context, size, 0);
}

WRAP(void *, MemoryContextAllocZero, (MemoryContext context, Size size))
{
	return allocate(context, size, MCXT_ALLOC_ZERO);
}

WRAP(void *, MemoryContextAllocHuge, (MemoryContext context, Size size))
{
	return allocate(context, size, MCXT_ALLOC_HUGE);
}

WRAP(void *, repalloc, (void *old, Size size))
{
	return resize(__real_repalloc, old, size);
}

WRAP(void *, repalloc_huge, (void *old, Size size))
{
	return resize(__real_repalloc_huge, old, size);
}
