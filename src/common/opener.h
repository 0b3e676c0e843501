/*
 * opener.h
 *		Makes plans and expressions ready as the user who began the query.
 *
 * PostgreSQL does that when a cursor is opened, and checks privileges then.  A
 * search puts some of it off until a fetch, which another user may make.
 */
#ifndef GPML_OPENER_H
#define GPML_OPENER_H

typedef struct GpmlOpener
{
	Oid user;
	int security;
	char *search_path;
} GpmlOpener;

/* What to go back to.  An error does that by itself. */
typedef struct GpmlActing
{
	Oid user; /* invalid if nothing has changed */
	int security;
	int level;
} GpmlActing;

/* Its path is copied to the current context. */
extern GpmlOpener gpml_current_opener(void);

/* Planning may run functions, so the other user's search_path does not apply either. */
extern GpmlActing gpml_act_as(const GpmlOpener *opener);
extern void gpml_stop_acting(GpmlActing acting);

#endif
