/*
 * segment.c
 *		Makes, maps and destroys shared memory.
 */
#include "postgres.h"

#include <sys/mman.h>
#include <sys/statvfs.h>

#include "miscadmin.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "utils/resowner.h"

#include "store/memory/segment.h"

/* Parallel queries need about this much, whatever the size of /dev/shm. */
#define SERVER_SHARE ((int64) 64 * 1024 * 1024)

typedef struct Request
{
	const char *name;
	Size size;
	bool found;
	void *address;
	dsm_handle handle;
} Request;

int64
gpml_room_for_segments(void)
{
	struct statvfs space;
	int64 total;

	if (dynamic_shared_memory_type != DSM_IMPL_POSIX || statvfs("/dev/shm", &space) != 0 ||
		space.f_blocks == 0)
		return PG_INT64_MAX / 2;
	total = (int64) (space.f_blocks * space.f_frsize);
	return (int64) (space.f_bavail * space.f_frsize) - Max(total / 4, Min(total / 2, SERVER_SHARE));
}

/*
 * The server reports a lack of shared memory only as an error.  Its two
 * allocators hold no lock by then, so no subtransaction is needed, and none can
 * be had in a parallel query.
 */
static bool
try_allocating(void (*allocate)(Request *), Request *request)
{
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner resources = CurrentResourceOwner;
	ResourceOwner own = resources ? ResourceOwnerCreate(resources, "gpml segment") : NULL;
	uint32 holdoff = InterruptHoldoffCount;
	volatile bool allocated = true;

	CurrentResourceOwner = own;
	PG_TRY();
	{
		allocate(request);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		CurrentResourceOwner = resources;
		if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_INSUFFICIENT_RESOURCES)
			PG_RE_THROW();
		FlushErrorState();
		InterruptHoldoffCount = holdoff;
		allocated = false;
	}
	PG_END_TRY();
	CurrentResourceOwner = resources;
	if (own == NULL)
		return allocated;
	ResourceOwnerRelease(own, RESOURCE_RELEASE_BEFORE_LOCKS, false, false);
	ResourceOwnerRelease(own, RESOURCE_RELEASE_LOCKS, false, false);
	ResourceOwnerRelease(own, RESOURCE_RELEASE_AFTER_LOCKS, false, false);
	ResourceOwnerDelete(own);
	return allocated;
}

static void
allocate_segment(Request *request)
{
	dsm_segment *segment = dsm_create(request->size, DSM_CREATE_NULL_IF_MAXSEGMENTS);

	request->found = segment != NULL;
	if (segment == NULL)
		return;
	dsm_pin_segment(segment);
	request->handle = dsm_segment_handle(segment);
	dsm_detach(segment);
}

bool
gpml_create_segment(Size size, dsm_handle *handle)
{
	Request request = {.size = size};

	if (!try_allocating(allocate_segment, &request) || !request.found)
		return false;
	*handle = request.handle;
	return true;
}

static void
allocate_struct(Request *request)
{
	request->address = ShmemInitStruct(request->name, request->size, &request->found);
}

/* The server sets aside some memory for small requests, but its lock table may have taken that. */
void *
gpml_shared_struct(const char *name, Size size, void (*initialize)(void *))
{
	Request request = {.name = name, .size = size};

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	if (try_allocating(allocate_struct, &request) && !request.found)
		initialize(request.address);
	LWLockRelease(AddinShmemInitLock);
	return request.address;
}

/* Such a segment is part of min_dynamic_shared_memory, which every backend has mapped. */
static bool
is_preallocated(dsm_handle handle)
{
	return handle & 1;
}

bool
gpml_map_segment(dsm_handle handle, GpmlMapping *mapping)
{
	dsm_segment *segment;

	*mapping = (GpmlMapping){.handle = handle};
	if (!is_preallocated(handle))
		return dsm_impl_op(DSM_OP_ATTACH, handle, 0, &mapping->private_data, &mapping->address,
						   &mapping->size, LOG);
	segment = dsm_attach(handle);
	if (segment == NULL)
		return false;
	mapping->address = dsm_segment_address(segment);
	dsm_detach(segment);
	return true;
}

void
gpml_unmap_segment(GpmlMapping *mapping)
{
	if (mapping->address && !is_preallocated(mapping->handle))
		dsm_impl_op(DSM_OP_DETACH, mapping->handle, 0, &mapping->private_data, &mapping->address,
					&mapping->size, LOG);
	mapping->address = NULL;
}

void
gpml_destroy_segment(dsm_handle handle)
{
#ifdef MADV_REMOVE
	GpmlMapping mapping;

	if (!is_preallocated(handle) && gpml_map_segment(handle, &mapping))
	{
		(void) madvise(mapping.address, mapping.size, MADV_REMOVE);
		gpml_unmap_segment(&mapping);
	}
#endif
	dsm_unpin_segment(handle);
}
