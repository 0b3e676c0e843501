/*
 * forbid.c
 *		For LD_PRELOAD: refuses new executable memory, as a hardened system does.
 */
#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

int
mprotect(void *address, size_t length, int protection)
{
	if ((protection & PROT_EXEC) == 0)
		return (int) syscall(SYS_mprotect, address, length, protection);
	errno = EACCES;
	return -1;
}
