/*
 * ambiguity.c
 *		Decides whether a path's matches need deduplication.
 *
 * A reduced path binding is a word.  Its letters are named node patterns, edge
 * patterns, and the brackets of named subpaths and of the branches of |+|.
 * The pattern is ambiguous if two runs of its position automaton can spell one
 * word.  Bounds and conditions are ignored, so the answer errs towards yes.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "pattern/ambiguity.h"

/* A set of letters is one word.  A longer pattern is taken to be ambiguous. */
#define MAX_LETTERS 64

#define UNIQUE_LETTER (-2)
#define ANONYMOUS (-1)

typedef struct Letter
{
	int variable;			 /* or one of the above */
	const Bitmapset *tables; /* that its element can come from */
	uint64 follow;
} Letter;

typedef struct Positions
{
	const GpmlQuery *query;
	Letter letters[MAX_LETTERS];
	int count;
	bool ambiguous;
} Positions;

typedef struct Fragment
{
	uint64 first;
	uint64 last;
	bool nullable;
} Fragment;

static const Fragment empty = {.nullable = true};

#define foreach_bit(bit, word)                                                                     \
	for (uint64 rest_##bit = (word), bit;                                                          \
		 rest_##bit != 0 && (bit = pg_rightmost_one_pos64(rest_##bit), true);                      \
		 rest_##bit &= rest_##bit - 1)

static Fragment
letter(Positions *positions, int variable, const Bitmapset *tables)
{
	uint64 bit;

	if (positions->count == MAX_LETTERS)
	{
		positions->ambiguous = true;
		return empty;
	}
	bit = UINT64CONST(1) << positions->count;
	positions->letters[positions->count++] = (Letter){variable, tables, 0};
	return (Fragment){bit, bit, false};
}

/* A second way to get from one letter to another is an ambiguity. */
static void
link_letters(Positions *positions, uint64 from, uint64 to)
{
	foreach_bit(i, from)
	{
		if (positions->letters[i].follow & to)
			positions->ambiguous = true;
		positions->letters[i].follow |= to;
	}
}

static Fragment
concatenate(Positions *positions, Fragment a, Fragment b)
{
	link_letters(positions, a.last, b.first);
	return (Fragment){a.first | (a.nullable ? b.first : 0), b.last | (b.nullable ? a.last : 0),
					  a.nullable && b.nullable};
}

static Fragment
either(Positions *positions, Fragment a, Fragment b)
{
	if (a.nullable && b.nullable)
		positions->ambiguous = true;
	return (Fragment){a.first | b.first, a.last | b.last, a.nullable || b.nullable};
}

static Fragment
bracket(Positions *positions, Fragment inner)
{
	Fragment opened = concatenate(positions, letter(positions, UNIQUE_LETTER, NULL), inner);

	return concatenate(positions, opened, letter(positions, UNIQUE_LETTER, NULL));
}

static Fragment
fragment(Positions *positions, const GpmlTerm *term)
{
	const GpmlPattern *pattern = term->pattern;
	Fragment result = term->kind == GPML_SEQUENCE ? empty : (Fragment){0};
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_NODE || term->kind == GPML_EDGE)
	{
		if (positions->query->variables[pattern->variable].name)
			return letter(positions, pattern->variable, term->tables);
		return term->kind == GPML_EDGE ? letter(positions, ANONYMOUS, term->tables) : empty;
	}

	foreach(cell, term->children)
	{
		Fragment child = fragment(positions, lfirst(cell));

		if (term->kind == GPML_MULTISET ||
			(term->kind == GPML_SUBPATH && pattern->name && pattern->use == 0))
			child = bracket(positions, child);
		result = term->kind == GPML_SEQUENCE ? concatenate(positions, result, child)
											 : either(positions, result, child);
	}
	if (term->kind == GPML_REPEAT && pattern->max != 1)
		link_letters(positions, result.last, result.first);
	if (term->kind == GPML_OPTIONAL || (term->kind == GPML_REPEAT && pattern->min == 0))
		result = either(positions, result, empty);
	return result;
}

static bool
alike(const Letter *a, const Letter *b)
{
	return a->variable == b->variable && a->variable != UNIQUE_LETTER &&
		   bms_overlap(a->tables, b->tables);
}

/* Can two runs that stand at these letters part, if they have not, and then meet? */
static bool
runs_meet(const Positions *positions, uint64 *seen, uint64 a, uint64 b)
{
	const Letter *letters = positions->letters;

	check_stack_depth();
	if (a != b && (letters[a].follow & letters[b].follow))
		return true;
	foreach_bit(i, letters[a].follow)
	{
		foreach_bit(j, letters[b].follow)
		{
			if (i == j || (seen[i] >> j & 1) || !alike(&letters[i], &letters[j]))
				continue;
			seen[i] |= UINT64CONST(1) << j;
			if (runs_meet(positions, seen, i, j))
				return true;
		}
	}
	return false;
}

/* Counts the choices in a term; one under a quantifier, or between branches, counts twice. */
static int
count_choices(const GpmlTerm *term)
{
	int count = 0;
	ListCell *cell;

	check_stack_depth();
	if (term->kind == GPML_UNION || term->kind == GPML_MULTISET || term->kind == GPML_OPTIONAL)
		return 2;
	foreach(cell, term->children)
		count += count_choices(lfirst(cell));
	if (term->kind == GPML_REPEAT)
		return count > 0 ? 2 : term->pattern->min != term->pattern->max;
	return count;
}

bool
gpml_length_decides(const GpmlTerm *term)
{
	return count_choices(term) <= 1;
}

bool
gpml_is_ambiguous(const GpmlQuery *query, const GpmlTerm *term)
{
	Positions positions;
	uint64 seen[MAX_LETTERS];

	if (gpml_length_decides(term))
		return false;

	positions = (Positions){.query = query};
	memset(seen, 0, sizeof(seen));
	bracket(&positions, fragment(&positions, term));
	for (int i = 0; i < positions.count && !positions.ambiguous; i++)
		positions.ambiguous = runs_meet(&positions, seen, i, i);
	return positions.ambiguous;
}
