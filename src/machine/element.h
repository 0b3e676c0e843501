/*
 * element.h
 *		A vertex or an edge as one integer: its table, and its number in the store.
 */
#ifndef GPML_ELEMENT_H
#define GPML_ELEMENT_H

#include "store/store.h"

typedef uint64 GpmlElement;

#define GPML_NO_ELEMENT PG_UINT64_MAX

static inline GpmlElement
gpml_element(int table, GpmlId id)
{
	return (uint64) table << 32 | id;
}

static inline int
gpml_table_of(GpmlElement element)
{
	return (int) (element >> 32);
}

static inline GpmlId
gpml_id_of(GpmlElement element)
{
	return (GpmlId) element;
}

#endif
