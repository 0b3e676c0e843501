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

#include "common/cost.h"
#include "machine/element.h"
#include "pattern/condition.h"
#include "pattern/trend.h"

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
	GPML_OP_LIMIT,	  /* add a step to the measure of a ceiling, which must hold */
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
	GPML_OP_MERGE,	  /* the state must be new; when counting, an old one gives its count */
	GPML_OP_RANK,	  /* lower the ceiling that the best matches so far set */
	GPML_OP_ACCEPT
} GpmlOp;

/* The member of GpmlInstruction's union that an opcode uses. */
typedef enum GpmlOperands
{
	GPML_HAS_NOTHING,
	GPML_HAS_CHOOSER,
	GPML_HAS_NODE,
	GPML_HAS_EDGE,
	GPML_HAS_TEST,
	GPML_HAS_LOOP,
	GPML_HAS_BRACKET,
	GPML_HAS_AIM,
	GPML_HAS_WORDS,
	GPML_HAS_STATES,
	GPML_HAS_CEILING
} GpmlOperands;

/* What the event that an instruction pushes holds. */
typedef enum GpmlEffect
{
	GPML_PUSHES_NOTHING,
	GPML_PUSHES_MARK, /* only that it was here */
	GPML_PUSHES_VERTEX,
	GPML_PUSHES_EDGE,
	GPML_PUSHES_COUNT, /* of iterations */
	GPML_PUSHES_COST,
	GPML_PUSHES_TOTAL /* of a measure */
} GpmlEffect;

typedef enum GpmlFlow
{
	GPML_FLOWS_ON,	  /* to the next instruction, unless it fails */
	GPML_FLOWS_AWAY,  /* to its target */
	GPML_FLOWS_EITHER /* to each in turn */
} GpmlFlow;

/* All that is known of an opcode without running it. */
typedef struct GpmlOpcode
{
	const char *name;
	GpmlOperands operands;
	GpmlEffect effect;
	GpmlFlow flow;
	bool ends_step; /* it is a choice at which a selector's search may pause */
	bool finite;	/* a finite automaton can do what it does */
} GpmlOpcode;

extern const GpmlOpcode gpml_opcodes[];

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

typedef struct GpmlNodeOperands
{
	Bitmapset *tables;
	bool any_table; /* every vertex that can be here will do */
	bool joins;		/* the variable is bound already */
} GpmlNodeOperands;

typedef struct GpmlEdgeOperands
{
	GpmlMove *moves;
	int nmoves;
	int tail_count; /* when counting: it ends the match at this count (0: always; -1: never) */
	const GpmlMove *next_move; /* the one that is likely to follow, or NULL */
	struct GpmlAim *aim;	   /* or NULL */
	List *conditions;		   /* those that the moves' filters test */
	GpmlScopes scopes;
	bool joins;		   /* the variable is bound already */
	bool unit_cost;	   /* it lies under no COST */
	bool unrestricted; /* a finder passes over its restrictors, and a replay enforces them */
} GpmlEdgeOperands;

/* From right to left, PREV reads the iteration that is matched next.  So its condition is checked
 * on: */
typedef enum GpmlLag
{
	GPML_LAG_NONE,
	GPML_LAG_BEHIND, /* the iteration before the current one */
	GPML_LAG_LAST	 /* the last one, of the quantifier that has just been left */
} GpmlLag;

typedef struct GpmlTestOperands
{
	GpmlCondition *condition;
	int deferred; /* the chain of the places to apply it, or none */
	GpmlLag lag;
	GpmlCostKind cost_kind; /* of the selector, in its body */
	bool on_stretch;		/* in such a body, it reads a stretch of the path */
	bool postponed;			/* a finder only marks the place, and a replay checks it */
} GpmlTestOperands;

typedef struct GpmlLoopOperands
{
	int min;
	int max;
	const Bitmapset *variables; /* declared in the body */
	bool uncapped; /* a finder may pass max: a limit on the length, or a replay, enforces it */
} GpmlLoopOperands;

typedef struct GpmlBracketOperands
{
	bool whole;		/* of a whole path, whose length the event holds */
	bool restricts; /* it begins a restrictor's scope */
} GpmlBracketOperands;

/* A property that the next iteration reads, and how its conditions fare as that grows. */
typedef struct GpmlRecall
{
	const GpmlRef *ref;
	GpmlTrend trend;
	Oid type; /* below any domain */
	int16 length;
	bool by_value;
} GpmlRecall;

/* How long an event in a selector's body matters; see liveness.c. */
typedef struct GpmlLiveness
{
	int until;			/* this instruction, or -1 */
	int depth;			/* within one iteration at this depth */
	int previous_until; /* or, for PREV, in the next iteration too, up to this LOOP */
	List *recalled;		/* the GpmlRecalls that are then all that matters of its row; or NIL */
} GpmlLiveness;

/* Each field outside the union holds for every opcode. */
typedef struct GpmlInstruction
{
	GpmlOp op;
	int chain;
	int depth;	   /* of quantifiers; a loop's own instructions count it */
	int target;	   /* where it flows away to; for OPEN, its CLOSE; for ITERATE, its LOOP */
	bool reversed; /* it is matched from right to left */

	/* Its event, if it pushes one, ... */
	bool in_word; /* is a letter of the reduced path binding */
	bool guess;	  /* binds the variable ahead of its declaration */
	bool tracked; /* holds elements that a restrictor will ask about */
	GpmlLiveness live;

	union
	{
		struct GpmlChooser *chooser;
		GpmlNodeOperands node;
		GpmlEdgeOperands edge;
		GpmlTestOperands test;
		GpmlLoopOperands loop;
		GpmlBracketOperands bracket;
		struct GpmlAim *aim;
		struct GpmlWords *words;
		struct GpmlStates *states;
		struct GpmlCeiling *ceiling;
	};
} GpmlInstruction;

static inline const GpmlOpcode *
gpml_opcode(const GpmlInstruction *instruction)
{
	return &gpml_opcodes[instruction->op];
}

/* These serve any instruction. */
static inline int
gpml_count_moves(const GpmlInstruction *instruction)
{
	return instruction->op == GPML_OP_EDGE ? instruction->edge.nmoves : 0;
}

extern bool gpml_joins(const GpmlInstruction *instruction);

/* The conditions or the cost that it evaluates. */
extern List *gpml_conditions_of(const GpmlInstruction *instruction);

/* Does a finder leave a condition or restrictor here for a replay to validate? */
extern bool gpml_is_validated_later(const GpmlInstruction *instruction);

/* Does the machine stop a quantifier at its upper bound? */
static inline bool
gpml_loop_is_capped(const GpmlInstruction *instruction)
{
	Assert(gpml_opcode(instruction)->operands == GPML_HAS_LOOP);
	return instruction->loop.max != GPML_UNBOUNDED && !instruction->loop.uncapped;
}

static inline int
gpml_iteration_chain(const GpmlQuery *query, int depth)
{
	return query->nvariables + depth - 1;
}

#endif
