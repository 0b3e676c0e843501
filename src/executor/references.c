/*
 * references.c
 *		Computes the references of a query from the trace.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "executor/values.h"

/* The row that ONE ROW PER has reached, dressed as an event. */
static const GpmlEvent *
iterator_binding(GpmlScan *scan, int variable, GpmlEvent *vertex)
{
	const GpmlRowCursor *cursor = &scan->cursor;
	const int *iterators = scan->query->iterators;

	if (variable != iterators[0] && cursor->walk.length == 0)
		return NULL;
	if (variable != iterators[0] && variable == iterators[1])
		return &cursor->walk.edges[cursor->position];
	*vertex = (GpmlEvent){.element =
							  cursor->walk.vertices[cursor->position + (variable != iterators[0])]};
	return vertex;
}

static inline const GpmlEvent *
binding(GpmlScan *scan, int variable, int32 place, GpmlEvent *buffer)
{
	if (unlikely(scan->query->variables[variable].iterator))
		return iterator_binding(scan, variable, buffer);
	return gpml_binding(scan->trace, variable, place);
}

static Datum
null_value(bool *isnull)
{
	*isnull = true;
	return (Datum) 0;
}

static inline Datum
property_value(GpmlScan *scan, const GpmlRef *ref, const GpmlEvent *event, bool *isnull)
{
	if (event == NULL)
		return null_value(isnull);
	return gpml_store_property(scan->store, gpml_table_of(event->element),
							   gpml_id_of(event->element), ref->property, isnull);
}

#define ST_SORT sort_elements
#define ST_ELEMENT_TYPE GpmlElement
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static Datum
compare_elements(GpmlScan *scan, const GpmlRef *ref, int32 place, bool *isnull)
{
	int count = list_length(ref->variables);
	GpmlElement *elements = palloc(count * sizeof(GpmlElement));
	bool same = ref->kind == GPML_REF_SAME;

	Assert(count >= 2);
	for (int i = 0; i < count; i++)
	{
		GpmlEvent buffer;
		const GpmlEvent *event = binding(scan, list_nth_int(ref->variables, i), place, &buffer);

		if (event == NULL)
			return null_value(isnull);
		elements[i] = event->element;
	}
	if (!same && count > 2)
		sort_elements(elements, count);
	for (int i = 1; i < count; i++)
		if ((elements[i] == elements[i - 1]) != same)
			return BoolGetDatum(false);
	return BoolGetDatum(true);
}

static Datum
is_end_of(GpmlScan *scan, const GpmlRef *ref, GpmlElement vertex, int32 place, bool *isnull)
{
	GpmlEvent buffer;
	const GpmlEvent *edge = binding(scan, lsecond_int(ref->variables), place, &buffer);

	if (edge == NULL)
		return null_value(isnull);
	return BoolGetDatum(
		!scan->query->graph->tables[gpml_table_of(edge->element)].undirected &&
		gpml_edge_end(edge, ref->kind == GPML_REF_SOURCE_OF ? GPML_SOURCE : GPML_DESTINATION) ==
			vertex);
}

static TupleDesc
group_row_type(const GpmlRef *ref)
{
	TupleDesc descriptor = CreateTemplateTupleDesc(list_length(ref->members));
	ListCell *cell;

	foreach(cell, ref->members)
	{
		const GpmlRef *member = lfirst(cell);
		AttrNumber number = (AttrNumber) (foreach_current_index(cell) + 1);

		TupleDescInitEntry(descriptor, number, "member", member->type, member->typmod, 0);
		TupleDescInitEntryCollation(descriptor, number, member->collation);
	}
	return BlessTupleDesc(descriptor);
}

static TupleDesc
cached_row_type(GpmlScan *scan, const GpmlRef *ref)
{
	TupleDesc *cached = &scan->row_types[ref - scan->query->refs];

	Assert(ref >= scan->query->refs && ref < scan->query->refs + scan->query->nrefs);
	if (*cached == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(scan->node.ss.ps.state->es_query_cxt);

		*cached = group_row_type(ref);
		MemoryContextSwitchTo(caller);
	}
	return *cached;
}

/* The array grows a record at a time, since making it in one step could not be cancelled. */
static Datum
group_value(GpmlScan *scan, const GpmlRef *ref, const int32 *places, int32 count)
{
	TupleDesc descriptor = cached_row_type(scan, ref);
	Datum *values = palloc(descriptor->natts * sizeof(Datum));
	bool *nulls = palloc(descriptor->natts * sizeof(bool));
	StringInfoData buffer;
	ArrayType *array;

	if (count == 0)
		return PointerGetDatum(construct_empty_array(RECORDOID));
	initStringInfo(&buffer);
	buffer.len = ARR_OVERHEAD_NONULLS(1);
	memset(buffer.data, 0, buffer.len);
	for (int32 i = 0; i < count; i++)
	{
		HeapTuple row;
		Pointer record;

		CHECK_FOR_INTERRUPTS();
		for (int j = 0; j < descriptor->natts; j++)
			values[j] = gpml_ref_value(scan, list_nth(ref->members, j), places[i], &nulls[j]);
		row = heap_form_tuple(descriptor, values, nulls);
		record = DatumGetPointer(HeapTupleGetDatum(row));
		appendBinaryStringInfoNT(&buffer, record, (int) VARSIZE(record));
		gpml_pad(&buffer, ALIGNOF_DOUBLE);
		heap_freetuple(row);
	}

	array = (ArrayType *) buffer.data;
	SET_VARSIZE(array, buffer.len);
	ARR_NDIM(array) = 1;
	ARR_LBOUND(array)[0] = 1;
	ARR_DIMS(array)[0] = count;
	ARR_ELEMTYPE(array) = RECORDOID;
	return PointerGetDatum(array);
}

static void
reverse(void *items, int32 count, Size size)
{
	char swapped[sizeof(GpmlEvent)];

	Assert(size <= sizeof(swapped));
	for (char *a = items, *b = a + Max(count - 1, 0) * size; a < b; a += size, b -= size)
	{
		memcpy(swapped, a, size);
		memcpy(a, b, size);
		memcpy(b, swapped, size);
	}
}

static void
push_member(GpmlScan *scan, JsonbParseState **state, const GpmlRef *group, int32 place)
{
	const GpmlRef *member = linitial(group->members);
	bool isnull;
	Datum value = gpml_ref_value(scan, member, place, &isnull);

	CHECK_FOR_INTERRUPTS();
	gpml_push_jsonb(state, WJB_ELEM,
					isnull ? NULL
					: member->kind == GPML_REF_VALUE
						? DatumGetJsonbP(value)
						: gpml_property_to_jsonb(scan, member->property, value));
}

static Datum
flat_array(GpmlScan *scan, const GpmlRef *ref, const int32 *places, int32 count)
{
	JsonbParseState *state = NULL;

	pushJsonbValue(&state, WJB_BEGIN_ARRAY, NULL);
	for (int32 i = 0; i < count; i++)
		push_member(scan, &state, ref, places[i]);
	return JsonbPGetDatum(JsonbValueToJsonb(pushJsonbValue(&state, WJB_END_ARRAY, NULL)));
}

static bool
counts_iterations(const GpmlInstruction *instruction)
{
	return instruction->op == GPML_OP_ENTER || instruction->op == GPML_OP_ITERATE;
}

/*
 * In the iteration at this depth that an event begins, finds those of the quantifier
 * around the variable, in path order.  Returns false if the match passes that quantifier by.
 */
static bool
find_iterations(const GpmlTrace *trace, int variable, int depth, int32 start, List **places)
{
	bool entered = false;
	bool reversed = false;

	*places = NIL;
	for (int32 i = start + 1; i < trace->count; i++)
	{
		const GpmlInstruction *at = trace->events[i].instruction;

		if (counts_iterations(at) && at->depth <= depth)
			break;
		if (!counts_iterations(at) || at->depth != depth + 1 ||
			!bms_is_member(variable, at->loop.variables))
			continue;
		entered = true;
		reversed = at->reversed;
		if (at->op == GPML_OP_ITERATE)
			*places = lappend_int(*places, i);
	}
	if (*places != NIL && reversed != trace->query->variables[variable].backwards)
		reverse(list_head(*places), list_length(*places), sizeof(ListCell));
	return entered;
}

/* Pushes an array of the iterations at this depth.  The outermost is returned. */
static JsonbValue *
push_iterations(GpmlScan *scan, JsonbParseState **state, const GpmlRef *ref, int depth,
				List *places)
{
	int variable = linitial_int(ref->variables);
	ListCell *cell;

	check_stack_depth();
	pushJsonbValue(state, WJB_BEGIN_ARRAY, NULL);
	foreach(cell, places)
	{
		List *inner;

		CHECK_FOR_INTERRUPTS();
		if (depth == scan->query->variables[variable].depth)
			push_member(scan, state, ref, lfirst_int(cell));
		else if (find_iterations(scan->trace, variable, depth, lfirst_int(cell), &inner))
			push_iterations(scan, state, ref, depth + 1, inner);
		else
			gpml_push_jsonb(state, WJB_ELEM, NULL);
	}
	return pushJsonbValue(state, WJB_END_ARRAY, NULL);
}

static Datum
nested_arrays(GpmlScan *scan, const GpmlRef *ref, int32 place)
{
	const GpmlTrace *trace = scan->trace;
	int32 start = gpml_iteration_start(trace, ref->depth);
	JsonbParseState *state = NULL;
	List *places;

	while (place != GPML_NOW && start > place)
		start = trace->events[start].previous;
	find_iterations(trace, linitial_int(ref->variables), ref->depth, start, &places);
	return JsonbPGetDatum(
		JsonbValueToJsonb(push_iterations(scan, &state, ref, ref->depth + 1, places)));
}

static Datum
group_or_count(GpmlScan *scan, const GpmlRef *ref, int32 place)
{
	int variable = linitial_int(ref->variables);
	GpmlEvent buffer;
	int32 *places = &place;
	int32 count;

	if (scan->query->variables[variable].iterator)
		count = iterator_binding(scan, variable, &buffer) != NULL;
	else
		places = gpml_group_places(scan->trace, ref->variables, ref->depth, place, &count);
	if (ref->kind == GPML_REF_COUNT)
		return Int64GetDatum(count);
	if (scan->query->variables[variable].backwards)
		reverse(places, count, sizeof(int32));
	return ref->test == GPML_AS_ARRAY ? flat_array(scan, ref, places, count)
									  : group_value(scan, ref, places, count);
}

static Datum
element_number(GpmlScan *scan, int variable, bool *isnull)
{
	const GpmlQuery *query = scan->query;
	ListCell *cell;

	if (query->variables[variable].iterator)
		return Int32GetDatum(2 * scan->cursor.position + (variable == query->iterators[0]	? 1
														  : variable == query->iterators[1] ? 2
																							: 3));
	foreach(cell, query->paths)
	{
		const GpmlEvent *close =
			gpml_binding(scan->trace, ((GpmlPath *) lfirst(cell))->variable, GPML_NOW);
		int32 number = close && close->instruction->op == GPML_OP_CLOSE
						   ? gpml_element_number(scan->trace, close, variable)
						   : 0;

		if (number > 0)
			return Int32GetDatum(number);
	}
	return null_value(isnull);
}

static Datum
path_cost(GpmlScan *scan, int variable, const GpmlEvent *close)
{
	ListCell *cell;

	foreach(cell, scan->query->paths)
	{
		const GpmlPath *path = lfirst(cell);
		GpmlCost cost = scan->search->machine.path_costs[foreach_current_index(cell)];

		if (path->variable == variable && path->prefix.selector == GPML_SELECT_CHEAPEST)
			return path->cost_type == INTERVALOID
					   ? gpml_cost_to_interval(cost)
					   : gpml_cost_to_datum(gpml_cost_kind(path->cost_type), cost);
	}
	return Int64GetDatum(gpml_walk_length(scan->trace, close));
}

static Datum
path_name(GpmlScan *scan, bool *isnull)
{
	const GpmlQuery *query = scan->query;
	const GpmlPath *path;

	if (query->rows == GPML_ROW_PER_MATCH)
		return null_value(isnull);
	path = list_nth(query->paths, list_nth_int(query->row_paths, scan->cursor.path));
	return path->name ? CStringGetTextDatum(path->name) : null_value(isnull);
}

static Datum
whole_value(GpmlScan *scan, const GpmlRef *ref, const GpmlEvent *event)
{
	GpmlVariableKind kind = scan->query->variables[linitial_int(ref->variables)].kind;
	GpmlWalk walk;

	if (kind == GPML_VAR_VERTEX)
		return gpml_vertex_value(scan, event->element);
	if (kind == GPML_VAR_EDGE)
		return gpml_edge_value(scan, event);
	walk = gpml_walk(scan->trace, event);
	if (scan->query->variables[linitial_int(ref->variables)].backwards)
	{
		reverse(walk.vertices, walk.length + 1, sizeof(GpmlElement));
		reverse(walk.edges, walk.length, sizeof(GpmlEvent));
	}
	if (ref->test != GPML_TEST_NONE)
		return gpml_vertex_value(scan, walk.vertices[ref->test == GPML_AT_START ? 0 : walk.length]);
	return gpml_walk_value(scan, &walk, ref->kind != GPML_REF_EDGES,
						   ref->kind != GPML_REF_VERTICES);
}

/* Sorts them. */
static bool
are_distinct(GpmlElement *elements, int32 count)
{
	sort_elements(elements, count);
	for (int32 i = 1; i < count; i++)
		if (elements[i] == elements[i - 1])
			return false;
	return true;
}

static bool
obeys(GpmlWalk walk, GpmlTableTest restrictor)
{
	bool closed = walk.length > 0 && walk.vertices[0] == walk.vertices[walk.length];

	if (restrictor != GPML_TEST_TRAIL)
		return are_distinct(walk.vertices,
							walk.length + !(closed && restrictor == GPML_TEST_SIMPLE));
	for (int32 i = 0; i < walk.length; i++)
		walk.vertices[i] = walk.edges[i].element;
	return are_distinct(walk.vertices, walk.length);
}

/* The references that are NULL unless their first variable is bound. */
static Datum
bound_value(GpmlScan *scan, const GpmlRef *ref, int32 place, bool *isnull)
{
	int variable = linitial_int(ref->variables);
	GpmlEvent buffer;
	const GpmlEvent *event = binding(scan, variable, place, &buffer);

	if (event == NULL)
		return null_value(isnull);
	switch (ref->kind)
	{
		case GPML_REF_PATH_LENGTH:
			return Int32GetDatum(gpml_walk_length(scan->trace, event));
		case GPML_REF_PATH_COST:
			return path_cost(scan, variable, event);
		case GPML_REF_ELEMENT_ID:
			return CStringGetTextDatum(gpml_element_id(scan, event->element));
		case GPML_REF_END_ID:
			return CStringGetTextDatum(gpml_element_id(
				scan,
				gpml_edge_end(event, ref->test == GPML_AT_START ? GPML_SOURCE : GPML_DESTINATION)));
		case GPML_REF_OBEYS:
			return BoolGetDatum(obeys(gpml_walk(scan->trace, event), ref->test));
		case GPML_REF_LABELS:
			return gpml_names_value(scan, event->element, ref->test == GPML_PROPERTY_NAMES);
		case GPML_REF_IN_TABLES:
			return BoolGetDatum(bms_is_member(gpml_table_of(event->element), ref->tables));
		case GPML_REF_SOURCE_OF:
		case GPML_REF_DESTINATION_OF:
			return is_end_of(scan, ref, event->element, place, isnull);
		case GPML_REF_ELEMENT_NUMBER:
			return element_number(scan, variable, isnull);
		default:
			return whole_value(scan, ref, event);
	}
}

Datum
gpml_ref_value(GpmlScan *scan, const GpmlRef *ref, int32 place, bool *isnull)
{
	GpmlEvent buffer;

	*isnull = false;
	switch (ref->kind)
	{
		case GPML_REF_PROPERTY:
			return property_value(
				scan, ref, binding(scan, linitial_int(ref->variables), place, &buffer), isnull);
		case GPML_REF_PREVIOUS:
			return property_value(
				scan, ref, gpml_previous_binding(scan->trace, linitial_int(ref->variables), place),
				isnull);
		case GPML_REF_BOUND:
			return BoolGetDatum(binding(scan, linitial_int(ref->variables), place, &buffer) !=
								NULL);
		case GPML_REF_SAME:
		case GPML_REF_ALL_DIFFERENT:
			return compare_elements(scan, ref, place, isnull);
		case GPML_REF_COUNT:
		case GPML_REF_GROUP:
			return ref->test == GPML_AS_NESTED ? nested_arrays(scan, ref, place)
											   : group_or_count(scan, ref, place);
		case GPML_REF_MATCHNUM:
			return Int64GetDatum(scan->match_number);
		case GPML_REF_PATH_NAME:
			return path_name(scan, isnull);
		case GPML_REF_ARGUMENT:
			*isnull = scan->arguments[ref->argument].isnull;
			return scan->arguments[ref->argument].value;
		default:
			return bound_value(scan, ref, place, isnull);
	}
}
