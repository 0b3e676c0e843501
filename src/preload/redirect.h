/*
 * redirect.h
 *		Sends every call of a function in this process to another function.
 *
 * It uses nothing of PostgreSQL, and expects the process to have one thread.
 */
#ifndef GPML_REDIRECT_H
#define GPML_REDIRECT_H

typedef void (*GpmlCode)(void);

/*
 * Returns NULL, having set *original to code that does what the function did.
 * Otherwise it has changed nothing, and returns why; errno is then the system's
 * reason, or zero.
 */
extern const char *gpml_redirect(GpmlCode function, GpmlCode replacement, GpmlCode *original);

#endif
