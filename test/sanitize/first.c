/*
 * first.c
 *		Starts a preloaded AddressSanitizer before any library's constructor.
 *
 * Otherwise it starts in the first call of malloc.  One of the server's
 * libraries makes that call under a lock of libc's that the start needs too,
 * and the server hangs.  Link this with "-z initfirst".
 */
extern void __asan_init(void);

__attribute__((constructor)) static void
start_sanitizer(void)
{
	__asan_init();
}
