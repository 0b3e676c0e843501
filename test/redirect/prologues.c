/*
 * prologues.c
 *		Redirects functions that open in known and unknown ways, without PostgreSQL.
 *
 * Each returns its argument plus the variable "seven".
 */
#include <stdio.h>
#include <stdlib.h>

#include "preload/redirect.h"

typedef long (*Function)(long);

long seven = 7;

extern long plain(long), relative(long), padded(long), strange(long);

__asm__(".globl plain, relative, padded, strange");

#ifdef __x86_64__
#define BODY "mov seven(%rip), %rax; add %rdi, %rax;"
__asm__(
	".text;"
	"plain: push %rbp; mov %rsp, %rbp; push %rbx;" BODY "pop %rbx; pop %rbp; ret;"
	"relative: push %rbp; lea seven(%rip), %rax; mov (%rax), %rax; add %rdi, %rax; pop %rbp; ret;"
	"padded: endbr64; sub $8, %rsp;" BODY "add $8, %rsp; ret;"
	"strange: jmp 1f; nop; nop; nop; 1:" BODY "ret;");
#else
#define BODY "adrp x1, seven; ldr x1, [x1, :lo12:seven]; add x0, x0, x1;"
__asm__(".text; .balign 4;"
		"plain: stp x29, x30, [sp, -16]!;" BODY "ldp x29, x30, [sp], 16; ret;"
		"relative:" BODY "ret;"
		"padded: hint 25; stp x29, x30, [sp, -16]!;" BODY "ldp x29, x30, [sp], 16; hint 29; ret;"
		"strange: b 1f; 1:" BODY "ret;");
#endif

static GpmlCode original;

static long
doubled(long value)
{
	return 2 * ((Function) original)(value);
}

static void
try_function(const char *name, Function volatile function)
{
	const char *problem = gpml_redirect((GpmlCode) function, (GpmlCode) doubled, &original);

	printf("%s: %ld, %s\n", name, function(3), problem ? problem : "redirected");
}

int
main(void)
{
	try_function("plain", plain);
	try_function("relative", relative);
	try_function("padded", padded);
	try_function("strange", strange);
	return 0;
}
