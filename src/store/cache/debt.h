/*
 * debt.h
 *		The work that better images would have saved, and who makes them once it has added up.
 *
 * Small queries each add what they lost.  When a debt has come to the cost of the remedy,
 * one of them claims it, and hands the job to a background worker unless that is small.
 */
#ifndef GPML_DEBT_H
#define GPML_DEBT_H

#include "store/cache/pages.h"

extern bool gpml_background_builds;

/* An image's name has one of each. */
typedef enum GpmlDebt
{
	GPML_DEBT_IMAGE,	/* there is none, or a new one would be better */
	GPML_DEBT_CHANGES,	/* its delta or its bookmarks are behind */
	GPML_DEBT_COLUMNS,	/* of vertices */
	GPML_DEBT_JOINS,	/* they ran for want of it */
	GPML_DEBT_JOINS_DUE /* the same, in larger sums */
} GpmlDebt;

extern void gpml_add_debt(const GpmlImageName *name, GpmlDebt kind, double work);

/* If it has come to this much, clears it and returns it, for one backend only.  Otherwise 0. */
extern double gpml_claim_debt(const GpmlImageName *name, GpmlDebt kind, double work);
extern void gpml_forget_debts(void);

/* For a worker: bring one table's image up to date, and save it. */
typedef struct GpmlJob
{
	Oid database;
	Oid graph;
	int table;
	Oid user;
	Oid role;
	bool renew; /* make a new image */
	bool save;
	int cache_size;
	int search_mem;

	int place;
	uint32 ticket;
} GpmlJob;

/* Would no worker be asked to do this much? */
extern bool gpml_is_own_work(const GpmlTable *table, double work);

/* Is a worker busy with the table? */
extern bool gpml_is_in_hand(const GpmlTable *table);

/* Returns false if the caller is to do this much work itself. */
extern bool gpml_delegate(const GpmlTable *table, double work, bool renew);

/*
 * Claims a debt.  Returns true if it has come to this much work, and the caller is to do that.
 * A worker makes a new image if asked.
 */
extern bool gpml_must_pay(const GpmlTable *table, const GpmlImageName *name, GpmlDebt kind,
						  double work, bool renew);

/* The same for the debt of changes. */
extern bool gpml_must_catch_up(GpmlDirt *dirt, const GpmlImageName *name);

/*
 * In a worker.  Its place is given up when it exits.  The columns to be held are for
 * gpml_read_holdable(), or NULL if the job has been given up.
 */
extern GpmlJob gpml_take_job(char **columns);

#endif
