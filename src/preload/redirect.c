/*
 * redirect.c
 *		Puts a jump at the entry of a function, on Linux for x86-64 and arm64.
 *
 * The jump leads to a new page nearby.  That page holds a far jump to the
 * replacement, and the original: the instructions that the jump displaced,
 * then a jump back.  Only instructions known to open functions are moved.
 *
 * The function's page is never written to.  A changed copy is made executable
 * and then takes its place in one system call, so no page is writable and
 * executable at once, and a refusal at any step leaves the process as it was.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "preload/redirect.h"

#if defined(__linux__) && defined(__LP64__) && (defined(__x86_64__) || defined(__AARCH64EL__))

#define MEGABYTE ((uintptr_t) 1 << 20)
#define REACH (120 * MEGABYTE) /* an arm64 branch spans 128 */
#define ORIGINAL_OFFSET 32	   /* in the new page; the far jump is at 0 */
#define MAX_PATCH 16

/* Machine code being written to "out", that will run at "address". */
typedef struct Emitter
{
	uint8_t *out;
	uintptr_t address;
} Emitter;

static void
emit(Emitter *code, const void *bytes, size_t length)
{
	memcpy(code->out, bytes, length);
	code->out += length;
	code->address += length;
}

static void
emit_word(Emitter *code, uint32_t word)
{
	emit(code, &word, sizeof(word));
}

static uint32_t
read_word(const uint8_t *at)
{
	uint32_t word;

	memcpy(&word, at, sizeof(word));
	return word;
}

#ifdef __x86_64__

#define LANDING_PAD 0xfa1e0ff3 /* endbr64 */

static bool
is_landing_pad(const uint8_t *at)
{
	return read_word(at) == LANDING_PAD;
}

static void
emit_jump(Emitter *code, uintptr_t target)
{
	emit(code, "\xe9", 1);
	emit_word(code, target - (code->address + 4));
}

static void
emit_far_jump(Emitter *code, uintptr_t target)
{
	emit(code, "\xff\x25\0\0\0\0", 6); /* jmp *0(%rip) */
	emit(code, &target, sizeof(target));
}

/* Copies one instruction.  Returns its length, or 0 if it is not understood. */
static size_t
move_instruction(Emitter *code, const uint8_t *at)
{
	size_t rex = (at[0] & 0xf0) == 0x40;
	uint8_t opcode = at[rex];
	uint8_t modrm = at[rex + 1];
	size_t length = 0;

	if ((opcode == 0x8d || opcode == 0x8b) && (modrm & 0xc7) == 0x05) /* lea, mov x(%rip) */
	{
		intptr_t moved = (int32_t) read_word(at + rex + 2) + ((uintptr_t) at - code->address);

		if (moved != (int32_t) moved)
			return 0;
		emit(code, at, rex + 2);
		emit_word(code, moved);
		return rex + 6;
	}
	if (is_landing_pad(at))
		length = 4;
	else if ((opcode & 0xf8) == 0x50) /* push register */
		length = rex + 1;
	else if ((opcode == 0x89 || opcode == 0x31) && modrm >= 0xc0) /* mov, xor of registers */
		length = rex + 2;
	else if ((opcode == 0x83 || opcode == 0x81) && modrm == 0xec) /* sub $n, %rsp */
		length = rex + (opcode == 0x83 ? 3 : 6);
	emit(code, at, length);
	return length;
}

#else

#define LANDING_PAD 0xd503245f /* bti c */
#define PACIASP 0xd503233f
#define PACIBSP 0xd503237f

static bool
is_landing_pad(const uint8_t *at)
{
	return read_word(at) == LANDING_PAD || read_word(at) == PACIASP || read_word(at) == PACIBSP;
}

static void
emit_jump(Emitter *code, uintptr_t target)
{
	emit_word(code, 0x14000000 | (((target - code->address) >> 2) & 0x03ffffff));
}

static void
emit_far_jump(Emitter *code, uintptr_t target)
{
	emit_word(code, 0x58000050); /* ldr x16, .+8 */
	emit_word(code, 0xd61f0200); /* br x16 */
	emit(code, &target, sizeof(target));
}

/* Copies one instruction.  Returns its length, or 0 if it is not understood. */
static size_t
move_instruction(Emitter *code, const uint8_t *at)
{
	uint32_t word = read_word(at);

	if ((word & 0x9f000000) == 0x90000000) /* adrp, which counts 21 bits of 4 kB pages */
	{
		int64_t pages = ((word >> 3) & 0x1ffffc) | ((word >> 29) & 3);

		pages = (pages ^ 0x100000) - 0x100000;
		pages += (int64_t) ((uintptr_t) at >> 12) - (int64_t) (code->address >> 12);
		if (pages < -0x100000 || pages >= 0x100000)
			return 0;
		word = (word & 0x9f00001f) | ((pages & 3) << 29) | ((pages & 0x1ffffc) << 3);
	}
	else if (!is_landing_pad(at) &&				  /* bti c, paciasp, pacibsp */
			 (word & 0xff4003e0) != 0xa90003e0 && /* stp to the stack */
			 (word & 0xff8003ff) != 0xd10003ff && /* sub sp, sp, #n */
			 (word & 0xffe00fe0) != 0xf8000fe0 && /* str, pushing */
			 word != 0xf800865e)				  /* str x30, [x18], #8: a shadow stack */
		return 0;
	emit_word(code, word);
	return sizeof(word);
}

#endif

static uint8_t *
map_pages(uintptr_t hint, size_t size)
{
	void *pages =
		mmap((void *) hint, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return pages == MAP_FAILED ? NULL : pages;
}

/* Unmaps the pages, and keeps errno. */
static void
discard(uint8_t *pages, size_t size)
{
	int reason = errno;

	munmap(pages, size);
	errno = reason;
}

/* Looks below the program first, since its heap grows above. */
static uint8_t *
map_near(uintptr_t address, size_t size)
{
	for (uintptr_t step = MEGABYTE; step < 2 * REACH; step += MEGABYTE)
	{
		uintptr_t hint = step < REACH ? address - step : address + (2 * REACH - step);
		uint8_t *page = map_pages(hint & ~(size - 1), size);

		if (page != NULL && (uintptr_t) page + REACH - address <= 2 * REACH)
			return page;
		if (page != NULL)
			discard(page, size);
	}
	return NULL;
}

static bool
make_executable(uint8_t *pages, size_t size)
{
	__builtin___clear_cache((char *) pages, (char *) pages + size);
	return mprotect(pages, size, PROT_READ | PROT_EXEC) == 0;
}

static bool
replace_code(uint8_t *at, const uint8_t *patch, size_t length, size_t page_size)
{
	size_t offset = (uintptr_t) at % page_size;
	size_t size = offset + length > page_size ? 2 * page_size : page_size;
	uint8_t *copy = map_pages(0, size);

	if (copy == NULL)
		return false;
	memcpy(copy, at - offset, size);
	memcpy(copy + offset, patch, length);
	if (!make_executable(copy, size) ||
		mremap(copy, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, at - offset) == MAP_FAILED)
	{
		discard(copy, size);
		return false;
	}
	__builtin___clear_cache((char *) at, (char *) at + length);
	return true;
}

/* Writes the original, for a function of which so many bytes will be overwritten. */
static bool
move_prologue(uint8_t *to, const uint8_t *entry, size_t overwritten)
{
	Emitter code = {to, (uintptr_t) to};
	size_t moved = 0;

	emit_word(&code, LANDING_PAD);
	while (moved < overwritten)
	{
		size_t length = move_instruction(&code, entry + moved);

		if (length == 0)
			return false;
		moved += length;
	}
	emit_jump(&code, (uintptr_t) entry + moved);
	return true;
}

const char *
gpml_redirect(GpmlCode function, GpmlCode replacement, GpmlCode *original)
{
	size_t page_size = sysconf(_SC_PAGESIZE);
	uint8_t *entry = (uint8_t *) function;
	uint8_t *page = map_near((uintptr_t) entry, page_size);
	uint8_t patch[MAX_PATCH];
	Emitter jump = {patch, (uintptr_t) entry};
	Emitter far_jump = {page, (uintptr_t) page};
	const char *problem;

	errno = 0;
	if (page == NULL)
		return "no memory is free near the function";

	/* Where the processor checks indirect calls, the function must still open with a pad. */
	if (is_landing_pad(entry))
		emit_word(&jump, LANDING_PAD);
	emit_jump(&jump, (uintptr_t) page);
	emit_far_jump(&far_jump, (uintptr_t) replacement);

	if (!move_prologue(page + ORIGINAL_OFFSET, entry, jump.out - patch))
		problem = "the function begins with instructions that are not understood";
	else if (!make_executable(page, page_size) ||
			 !replace_code(entry, patch, jump.out - patch, page_size))
		problem = "the system forbids new executable memory";
	else
	{
		*original = (GpmlCode) (page + ORIGINAL_OFFSET);
		return NULL;
	}
	discard(page, page_size);
	return problem;
}

#else

const char *
gpml_redirect(GpmlCode function, GpmlCode replacement, GpmlCode *original)
{
	errno = 0;
	return "this platform is not Linux on x86-64 or arm64";
}

#endif
