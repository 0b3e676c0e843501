/*
 * program.h
 *		The pattern as a program for a backtracking machine.
 *
 * The machine stands on a vertex and keeps a trace of events (trace.h).  An
 * instruction may fail, and then the machine returns to its latest choice.  A
 * quantifier is a loop with a counter, so no bound is ever unrolled.
 *
 * Each event lies on a chain, which links it to the one before of its sort.
 * Chain v holds the bindings of variable v.  Further chains hold the
 * iterations at each depth, each unnamed pair of brackets, and so on.
 */
#ifndef GPML_PROGRAM_H
#define GPML_PROGRAM_H

#include "search/condition.h"
#include "search/cost.h"
#include "search/element.h"

#define GPML_NO_CHAIN (-1)

typedef enum GpmlOp
{
	GPML_OP_CHOOSE,	  /* take each thing that a chooser offers, and go to the target */
	GPML_OP_RESUME,	  /* stand on the latest vertex of the chain */
	GPML_OP_NODE,	  /* the vertex must be in one of the tables; bind or join it */
	GPML_OP_EDGE,	  /* take each edge that a move offers; bind or join it */
	GPML_OP_UNBOUND,  /* guess that the variable will stay unbound */
	GPML_OP_CONFIRM,  /* a variable that was guessed to be bound must have been */
	GPML_OP_CHECK,	  /* the condition must hold */
	GPML_OP_COST,	  /* note the cost */
	GPML_OP_DEFER,	  /* note a place where a condition or cost applies, but cannot be read yet */
	GPML_OP_SPLIT,	  /* go on, and later go to the target instead */
	GPML_OP_JUMP,	  /* go to the target */
	GPML_OP_ENTER,	  /* begin a quantifier, and go to its LOOP */
	GPML_OP_ITERATE,  /* begin an iteration */
	GPML_OP_LOOP,	  /* go on, or back to the ITERATE, as the count allows */
	GPML_OP_OPEN,	  /* note the vertex at which a path or subpath begins */
	GPML_OP_CLOSE,	  /* and the one at which it ends */
	GPML_OP_AIM,	  /* measure distances to the latest vertex of the chain */
	GPML_OP_PREFETCH, /* ask for the edges around the vertex, a level at a time */
	GPML_OP_FORGET,	  /* empty the set of reduced bindings */
	GPML_OP_DISTINCT, /* the path's reduced binding must be new to that set */
	GPML_OP_DISJOINT, /* the path must share no edge with those before it */
	GPML_OP_ACCEPT
} GpmlOp;

/* One way to leave a vertex. */
typedef struct GpmlMove
{
	int from_table;
	int edge_table;
	int to_table;
	GpmlEnd from_end;
	bool skip_loops;			   /* another move offers the same self-loops */
	List *filters;				   /* GpmlFilters on the edge */
	GpmlAdjacency *adjacencies[2]; /* forwards and backwards; found at first use */
} GpmlMove;

/* The restrictors around an edge: the chain of the outermost OPEN of each mode. */
typedef struct GpmlScopes
{
	int trail;
	int acyclic;
	int simple;

	/* The outermost of all, if it lies under no quantifier. */
	int guard;
	GpmlMode guard_mode;
} GpmlScopes;

typedef struct GpmlInstruction
{
	GpmlOp op;
	int chain;
	int depth;		/* of quantifiers; a loop's own instructions count it */
	int target;		/* for OPEN, its CLOSE; for ITERATE, its LOOP */
	bool reversed;	/* it is matched from right to left */
	bool in_word;	/* its event is a letter of the reduced path binding */
	bool joins;		/* NODE, EDGE: the variable is bound already */
	bool guess;		/* NODE, EDGE, UNBOUND: it binds the variable ahead of its declaration */
	bool whole;		/* OPEN, CLOSE: of a whole path, whose length the event holds */
	bool restricts; /* OPEN: it begins a restrictor's scope */
	bool tracked;	/* OPEN, EDGE: a restrictor will ask whether its elements were used */

	/*
	 * In the body of a selector, a condition on a stretch of the path, a
	 * restrictor or an upper bound may be relaxed: the search passes over it,
	 * and the paths that it finds are validated afterwards.
	 */
	bool on_stretch; /* CHECK */
	bool relaxed;	 /* CHECK, EDGE, LOOP, ENTER, ITERATE */

	bool any_table;			  /* NODE: every vertex that can be here will do */
	Bitmapset *tables;		  /* NODE */
	GpmlCondition *condition; /* CHECK, COST, DEFER */
	int deferred;			  /* CHECK, COST: the chain of the places to apply it, or none */
	GpmlCostKind cost_kind;	  /* COST */
	int min;				  /* ENTER, ITERATE, LOOP */
	int max;

	/* EDGE */
	int nmoves;
	GpmlMove *moves;
	const GpmlMove *next_move; /* the one that is likely to follow, or NULL */
	List *conditions;		   /* those that the moves' filters test */
	GpmlScopes scopes;
	bool unit_cost; /* it lies under no COST */
	int tail_count; /* when counting: it ends the match at this count (0: always; -1: never) */

	struct GpmlChooser *chooser; /* CHOOSE */
	struct GpmlAim *aim;		 /* AIM, PREFETCH, EDGE */
	struct GpmlWords *words;	 /* FORGET, DISTINCT */

	/* Its event matters up to this instruction, within one iteration at this depth. */
	int live_until;
	int live_depth;
	int previous_until; /* or, for PREV, in the next iteration too, up to this LOOP */
} GpmlInstruction;

/* The instructions between two of these run straight through, so a step may end at one. */
static inline bool
gpml_is_choice(const GpmlInstruction *instruction)
{
	GpmlOp op = instruction->op;

	return op == GPML_OP_EDGE || op == GPML_OP_SPLIT || op == GPML_OP_LOOP;
}

static inline int
gpml_iteration_chain(const GpmlQuery *query, int depth)
{
	return query->nvariables + depth - 1;
}

#endif
