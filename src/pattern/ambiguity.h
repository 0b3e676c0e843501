/*
 * ambiguity.h
 *		Whether a pattern can match one path in two ways.
 */
#ifndef GPML_AMBIGUITY_H
#define GPML_AMBIGUITY_H

#include "pattern/term.h"

/* Can two ways to match it give one reduced binding? */
extern bool gpml_is_ambiguous(const GpmlQuery *query, const GpmlTerm *term);

/* Does the length of a match fix how each of its terms was matched? */
extern bool gpml_length_decides(const GpmlTerm *term);

#endif
