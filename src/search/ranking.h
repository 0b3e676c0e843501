/*
 * ranking.h
 *		The general finder: lists the walks to each far end in order of cost.
 *
 * It serves every body and every quota.  A far end that is not dismissed is
 * offered again, from its first walk, after the next round of exploring.
 */
#ifndef GPML_RANKING_H
#define GPML_RANKING_H

#include "search/finder.h"

extern GpmlFinder *gpml_ranking_create(GpmlMachine *machine, const GpmlSelection *selection,
									   bool validates, GpmlFinder *cost_guide);

#endif
