/*
 * file.c
 *		Saves and loads images.
 *
 * A file is a header and then the image's bytes.  It lies in its database's directory, and so
 * goes with that.  Backups, pg_checksums and pg_rewind pass over names that begin as its does.
 */
#include "postgres.h"

#include <fcntl.h>
#include <unistd.h>

#include "access/timeline.h"
#include "access/xlog.h"
#include "access/xlog_internal.h"
#include "access/xlogrecovery.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "port/pg_crc32c.h"
#include "storage/fd.h"
#include "storage/procarray.h"
#include "utils/lsyscache.h"

#include "store/cache/file.h"
#include "store/cache/pages.h"

bool gpml_save_images = true;

#define PREFIX "pgsql_tmp.gpml."

/* Raise it with any change to what an image's bytes mean. */
#define FILE_FORMAT (UINT64CONST(0x67706D6C0001) << 16 | sizeof(GpmlImage))

#define BUFFER_SIZE ((Size) 1 << 20)

/* The numbers that an image of vertices, with the first so many keys of its delta, gives them. */
typedef struct Numbering
{
	uint32 nkeys;
	uint32 nunits;
	uint64 hash;
} Numbering;

typedef struct Header
{
	uint64 format;
	uint64 system;
	XLogRecPtr lsn; /* all that the image knows was logged before */
	TimeLineID timeline;
	uint32 server_version;
	GpmlImageName name; /* without serial numbers */
	uint64 identity;
	uint64 size;
	Numbering vertices[2];
	Oid graph;
	pg_crc32c checksum; /* of the image, and then of the above */
} Header;

static GpmlImageName
lasting_name(const GpmlImageName *name)
{
	GpmlImageName lasting = *name;

	lasting.vertices[0] = lasting.vertices[1] = 0;
	return lasting;
}

/* It leaves out the table's files, so that a new image takes the place of one that is dead. */
static char *
path_of(const GpmlImageName *name)
{
	uint64 hash = hash_bytes_extended(name->rows.bytes, sizeof(GpmlMeaning), 0);

	return psprintf("%s/" PREFIX "%u." UINT64_FORMAT, DatabasePath, name->relid,
					hash_bytes_extended(name->columns.bytes, sizeof(GpmlMeaning), hash));
}

static uint64
hash_keys(const GpmlImage *vertices, Numbering numbering)
{
	uint64 hash = hash_bytes_extended(gpml_image_part(vertices, GPML_PART_NEW_WORDS),
									  (int) (numbering.nkeys * sizeof(int64)), vertices->identity);

	return hash_bytes_extended(gpml_image_part(vertices, GPML_PART_NEW_UNITS),
							   (int) (numbering.nunits * sizeof(uint64)), hash);
}

static Numbering
current_numbering(const GpmlImage *vertices)
{
	GpmlDeltaHeader *delta = gpml_image_part(vertices, GPML_PART_DELTA);
	Numbering numbering;

	LWLockAcquire(&delta->lock, LW_SHARED);
	numbering = (Numbering){delta->nkeys, delta->nunits};
	LWLockRelease(&delta->lock);
	numbering.hash = hash_keys(vertices, numbering);
	return numbering;
}

static bool
numbers_alike(const GpmlImage *vertices, Numbering saved)
{
	Numbering current = current_numbering(vertices);

	return current.nkeys >= saved.nkeys && current.nunits >= saved.nunits &&
		   hash_keys(vertices, saved) == saved.hash;
}

/* The log is flushed, so that no crash can take back what the image knows. */
static XLogRecPtr
secure_log(TimeLineID *timeline)
{
	XLogRecPtr lsn;

	if (RecoveryInProgress())
		return GetCurrentReplayRecPtr(timeline);
	*timeline = GetWALInsertionTimeLine();
	lsn = GetXLogInsertRecPtr();

	/* It may point past the header of a page that has no record yet. */
	if (XLogSegmentOffset(lsn, wal_segment_size) == SizeOfXLogLongPHD ||
		lsn % XLOG_BLCKSZ == SizeOfXLogShortPHD)
		lsn -= lsn % XLOG_BLCKSZ;
	XLogFlush(lsn);
	return lsn;
}

static bool
lies_in_the_past(const Header *header)
{
	TimeLineID timeline;
	XLogRecPtr now =
		RecoveryInProgress() ? GetXLogReplayRecPtr(&timeline) : GetFlushRecPtr(&timeline);
	ListCell *cell;

	foreach(cell, header->system == GetSystemIdentifier() && header->lsn <= now
					  ? readTimeLineHistory(timeline)
					  : NIL)
	{
		const TimeLineHistoryEntry *entry = lfirst(cell);

		if (entry->tli == header->timeline)
			return XLogRecPtrIsInvalid(entry->end) || header->lsn <= entry->end;
	}
	return false;
}

/* Others may be setting hints in the bytes, so each stretch is copied before it is summed. */
static bool
write_bytes(int file, const char *bytes, Size size, pg_crc32c *checksum)
{
	char *buffer = palloc(BUFFER_SIZE);
	bool written = true;

	for (Size done = 0; done < size && written; done += BUFFER_SIZE)
	{
		Size count = Min(size - done, BUFFER_SIZE);

		CHECK_FOR_INTERRUPTS();
		COMP_CRC32C(*checksum, memcpy(buffer, bytes + done, count), count);
		errno = ENOSPC;
		written = write(file, buffer, count) == (ssize_t) count;
	}
	pfree(buffer);
	return written;
}

/* What a step changes outside the parts that begin as zeros, it only adds to. */
static bool
write_image(int file, GpmlImage *image, Header *header, GpmlImage *const *vertices)
{
	GpmlDeltaHeader *delta = gpml_image_part(image, GPML_PART_DELTA);
	Size fixed = image->offsets[GPML_PART_NOTES];
	char *changing = palloc_extended(header->size - fixed, MCXT_ALLOC_HUGE);
	bool written;

	LWLockAcquire(&delta->lock, LW_SHARED);
	memcpy(changing, (char *) image + fixed, header->size - fixed);
	LWLockRelease(&delta->lock);
	for (int end = 0; vertices && end < 2; end++)
		header->vertices[end] = current_numbering(vertices[end]);
	INIT_CRC32C(header->checksum);
	written = lseek(file, sizeof(Header), SEEK_SET) >= 0 &&
			  write_bytes(file, (char *) image, fixed, &header->checksum) &&
			  write_bytes(file, changing, header->size - fixed, &header->checksum);
	pfree(changing);
	if (!written)
		return false;
	header->lsn = secure_log(&header->timeline);
	COMP_CRC32C(header->checksum, header, offsetof(Header, checksum));
	return pwrite(file, header, sizeof(Header), 0) == sizeof(Header);
}

void
gpml_save_image(GpmlImage *image, const GpmlImageName *name, Oid graph, GpmlImage *const *vertices)
{
	Header header = {FILE_FORMAT,
					 GetSystemIdentifier(),
					 .server_version = PG_VERSION_NUM,
					 .name = lasting_name(name),
					 .identity = image->identity,
					 .size = image->size,
					 .graph = graph};
	char *path = path_of(name);
	char *draft = psprintf("%s-%d", path, MyProcPid);
	int file = OpenTransientFile(draft, O_WRONLY | O_CREAT | O_TRUNC | PG_BINARY);

	PG_TRY();
	{
		if (file < 0 || !write_image(file, image, &header, vertices) || rename(draft, path) != 0)
			ereport(LOG, errcode_for_file_access(),
					errmsg("could not save the graph cache in \"%s\": %m", path));
	}
	PG_FINALLY();
	{
		(void) unlink(draft);
	}
	PG_END_TRY();
	if (file >= 0)
		CloseTransientFile(file);
}

/* Returns the open file, or -1 unless it begins with a header. */
static int
open_file(const char *path, Header *header)
{
	int file = OpenTransientFile(path, O_RDONLY | PG_BINARY);

	if (file < 0 ||
		(read(file, header, sizeof(Header)) == sizeof(Header) && header->format == FILE_FORMAT &&
		 header->server_version / 10000 == PG_VERSION_NUM / 10000 &&
		 header->size > sizeof(GpmlImage)))
		return file;
	CloseTransientFile(file);
	return -1;
}

static int
open_image(const GpmlImageName *name, Header *header)
{
	GpmlImageName lasting = lasting_name(name);
	int file = open_file(path_of(name), header);

	if (file < 0 ||
		(memcmp(&header->name, &lasting, sizeof(lasting)) == 0 && lies_in_the_past(header) &&
		 lseek(file, 0, SEEK_END) == (off_t) (sizeof(Header) + header->size) &&
		 lseek(file, sizeof(Header), SEEK_SET) >= 0))
		return file;
	CloseTransientFile(file);
	return -1;
}

static bool
find_header(const GpmlImageName *name, Header *header)
{
	int file = open_image(name, header);

	if (file >= 0)
		CloseTransientFile(file);
	return file >= 0;
}

bool
gpml_is_saved(const GpmlImage *image, const GpmlImageName *name)
{
	Header header;

	return find_header(name, &header) && header.identity == image->identity;
}

Size
gpml_saved_size(const GpmlTable *table, const GpmlImageName *name)
{
	Header header;

	return gpml_save_images && gpml_may_be_tracked(table->source->leaves[0].relation) &&
				   find_header(name, &header)
			   ? header.size
			   : 0;
}

static bool
read_image(int file, const Header *header, char *bytes)
{
	pg_crc32c checksum;

	INIT_CRC32C(checksum);
	for (Size done = 0; done < header->size; done += BUFFER_SIZE)
	{
		Size count = Min(header->size - done, BUFFER_SIZE);

		CHECK_FOR_INTERRUPTS();
		if (read(file, bytes + done, count) != (ssize_t) count)
			return false;
		COMP_CRC32C(checksum, bytes + done, count);
	}
	COMP_CRC32C(checksum, header, offsetof(Header, checksum));
	return EQ_CRC32C(checksum, header->checksum) && !gpml_is_ancient((GpmlImage *) bytes);
}

void
gpml_load_image(const GpmlTable *table, const GpmlImageName *name, GpmlImage *const *vertices)
{
	MemoryContext owner = table->store->budget->context;
	Header header;
	int file = open_image(name, &header);
	bool good = file >= 0 && (vertices == NULL || (numbers_alike(vertices[0], header.vertices[0]) &&
												   numbers_alike(vertices[1], header.vertices[1])));
	GpmlImage *image = good ? gpml_cache_reserve(name, header.size, owner, 0) : NULL;

	if (image && (good = read_image(file, &header, (char *) image)))
	{
		gpml_forget_hints(image);
		gpml_init_delta_lock(image);
		gpml_cache_publish(image);
	}
	if (image)
		gpml_cache_release(image, owner);
	if (file >= 0)
		CloseTransientFile(file);
	if (file >= 0 && !good)
		gpml_remove_file(name);
}

void
gpml_remove_file(const GpmlImageName *name)
{
	(void) unlink(path_of(name));
}

/* A draft's name ends in the number of its process. */
static bool
is_needed(const char *path, Oid changed_graph)
{
	const char *process = strrchr(strrchr(path, '/'), '-');
	Header header;
	int file;

	if (process)
		return BackendPidGetProc((int) strtol(process + 1, NULL, 10)) != NULL;
	file = open_file(path, &header);
	if (file < 0)
		return false;
	CloseTransientFile(file);
	if (header.name.database != MyDatabaseId || gpml_name_is_dead(&header.name))
		return false;

	/* The edges of other graphs may be numbered by these vertices. */
	return header.vertices[0].hash == 0
			   ? gpml_has_trigger(header.name.relid, "journal_trigger")
			   : header.graph != changed_graph && gpml_graph_is_tracked(header.graph);
}

void
gpml_tidy_files(Oid graph, bool all)
{
	DIR *directory = AllocateDir(DatabasePath);
	const struct dirent *entry;

	while ((entry = ReadDirExtended(directory, DatabasePath, LOG)) != NULL)
	{
		char path[2 * MAXPGPATH];

		CHECK_FOR_INTERRUPTS();
		if (strncmp(entry->d_name, PREFIX, strlen(PREFIX)) != 0)
			continue;
		snprintf(path, sizeof(path), "%s/%s", DatabasePath, entry->d_name);
		if (all || !is_needed(path, graph))
			(void) unlink(path);
	}
	FreeDir(directory);
}
