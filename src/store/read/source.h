/*
 * source.h
 *		An element table in terms of the stored rows behind it.
 *
 * A direct table is a UNION ALL of branches.  A branch takes the rows of one table
 * that pass some fixed quals, and a leaf is one of the heaps that the table is made
 * of.  Plain, partitioned and inherited tables, and views and subqueries over those,
 * all have this form.  A row is known by its address: its TID, with the number of
 * its leaf in the top bits of the page's number.
 *
 * What is not fixed, such as a policy, is a veil.  Rows are read, numbered and
 * shared without regard to it, and it is tested on each one before that is shown.
 */
#ifndef GPML_SOURCE_H
#define GPML_SOURCE_H

#include "access/attmap.h"
#include "nodes/parsenodes.h"
#include "storage/itemptr.h"
#include "utils/relcache.h"

#include "catalog/graph.h"

/* Its expressions read the root as range table entry 1. */
typedef struct GpmlBranch
{
	Oid relid;
	bool inherited;
	List *columns; /* by attribute of the element table; NIL if those are the root's own */
	List *quals;

	/* If it unnests an array, a row for each element.  INNER_VAR has that, and its ordinal. */
	Node *array;
	List *late_quals; /* those that read them */

	/* guard.c fills in the rest */
	Relation root;
	int first_leaf;
	int nleaves;
} GpmlBranch;

typedef struct GpmlLeaf
{
	const GpmlBranch *branch;
	Relation relation;
	AttrMap *map;	  /* from the root's attributes to its own, or NULL if they are the same */
	BlockNumber size; /* when the scan began, if there are several leaves */
} GpmlLeaf;

typedef struct GpmlSource
{
	List *branches;
	List *veils;		 /* on the element table, which has further attributes for them; in order */
	bool has_subqueries; /* in those */
	bool barrier; /* no function that could leak may see a row before the quals and veils have */
	GpmlLeaf *leaves;
	int nleaves;
	int shift; /* of the leaf's number in a page's address */
} GpmlSource;

/* For a table that is read as it is stored.  The leaves are left to the caller. */
extern GpmlSource *gpml_plain_source(Oid relid);

/* For an element table's rewritten query.  Returns NULL if it has no such form. */
extern GpmlSource *gpml_source_of(const Query *query);

/* The tables that its branches would read, for any role.  It runs none of the user's code. */
extern List *gpml_tables_behind(const GpmlElementTable *table);

/* Only a source with one branch and no veil unnests an array.  Returns that, or NULL. */
static inline const Node *
gpml_unnested_array(const GpmlSource *source)
{
	return source ? ((const GpmlBranch *) linitial(source->branches))->array : NULL;
}

/* Replaces the Vars of an expression's own level, also those that its subqueries read. */
extern Node *gpml_map_columns(const Node *expression, Node *(*replace)(const Var *, void *),
							  void *context);

/* For an expression on a root. */
extern bool gpml_reads_element(const Node *expression);

/*
 * Turn an expression on the element table, or a list of them, into one on a root or a leaf.
 * An OUTER_VAR in it is a column of the root.
 */
extern Node *gpml_on_branch(const GpmlBranch *branch, const Node *expression);
extern Node *gpml_on_leaf(const GpmlLeaf *leaf, const Node *expression);

/* The same for one on the root. */
extern Node *gpml_from_root(const GpmlLeaf *leaf, const Node *expression);

/* Does the test hold for the expression on every branch? */
extern bool gpml_on_all_branches(const GpmlSource *source, const Node *expression,
								 bool (*test)(const Node *));

/* How many pages it has now.  Any that have no address came after the scan began. */
extern BlockNumber gpml_leaf_size(const GpmlSource *source, int leaf);

static inline BlockNumber
gpml_page_address(const GpmlSource *source, int leaf, BlockNumber block)
{
	return (BlockNumber) ((uint64) leaf << source->shift) | block;
}

static inline int
gpml_leaf_of(const GpmlSource *source, BlockNumber address)
{
	return (int) ((uint64) address >> source->shift);
}

static inline BlockNumber
gpml_block_of(const GpmlSource *source, BlockNumber address)
{
	return (BlockNumber) (address & ((UINT64CONST(1) << source->shift) - 1));
}

static inline ItemPointerData
gpml_row_address(const GpmlSource *source, int leaf, ItemPointerData tid)
{
	ItemPointerSetBlockNumber(&tid,
							  gpml_page_address(source, leaf, ItemPointerGetBlockNumber(&tid)));
	return tid;
}

static inline ItemPointerData
gpml_tid_of(const GpmlSource *source, ItemPointerData address)
{
	ItemPointerSetBlockNumber(&address, gpml_block_of(source, ItemPointerGetBlockNumber(&address)));
	return address;
}

#endif
