/*
 * draw_paths.c
 *		The aggregate that draws paths and elements, given as jsonb.
 *
 * It keeps each element once, ordered by its id, so that the picture does not
 * depend on the order of the rows.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "lib/rbtree.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

#include "common/compat.h"
#include "tools/picture.h"

typedef struct Element
{
	RBTNode node;
	char *id;
	char *labels;	   /* these two are NULL for a vertex known only as an edge's end */
	char *caption;	   /* NULL too if it has none of the chosen properties */
	Jsonb *properties; /* if the format holds data */
	struct Element *source;
	struct Element *destination;
	bool directed;
	int box;
} Element;

typedef struct Drawing
{
	MemoryContext context;
	GpmlFormat format;
	List *captions; /* property names, by preference */
	RBTree *vertices;
	RBTree *edges;
} Drawing;

PG_FUNCTION_INFO_V1(gpml_draw_step);
PG_FUNCTION_INFO_V1(gpml_draw_final);

pg_noreturn static void refuse_value(void);

static void
refuse_value(void)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("cannot draw a value that is not a path, a vertex or an edge"),
			errhint("List a path variable or an element variable in COLUMNS, and draw that."));
}

static JsonbValue *
field(JsonbContainer *object, const char *key)
{
	return getKeyJsonValueFromContainer(object, key, strlen(key), NULL);
}

/* Returns NULL for a missing value or a null. */
static char *
as_text(JsonbValue *value)
{
	Jsonb *jsonb;

	if (value == NULL || value->type == jbvNull)
		return NULL;
	if (value->type == jbvString)
		return pnstrdup(value->val.string.val, value->val.string.len);
	jsonb = JsonbValueToJsonb(value);
	return JsonbToCString(NULL, &jsonb->root, VARSIZE(jsonb));
}

static char *
required_text(JsonbValue *value)
{
	if (value == NULL || value->type != jbvString)
		refuse_value();
	return as_text(value);
}

static JsonbContainer *
required_container(JsonbValue *value, uint32 kind)
{
	if (value == NULL || value->type != jbvBinary || !(value->val.binary.data->header & kind))
		refuse_value();
	return value->val.binary.data;
}

static char *
labels_of(JsonbContainer *object)
{
	JsonbContainer *labels = required_container(field(object, "labels"), JB_FARRAY);
	StringInfoData result;

	initStringInfo(&result);
	for (uint32 i = 0; i < JsonContainerSize(labels); i++)
	{
		CHECK_FOR_INTERRUPTS();
		appendStringInfo(&result, "%s%s", i > 0 ? " & " : "",
						 required_text(getIthJsonbValueFromContainer(labels, i)));
	}
	return result.data;
}

static char *
caption_of(const Drawing *drawing, JsonbContainer *object)
{
	JsonbContainer *properties = required_container(field(object, "properties"), JB_FOBJECT);
	char *caption = NULL;

	for (int i = 0; caption == NULL && i < list_length(drawing->captions); i++)
	{
		CHECK_FOR_INTERRUPTS();
		caption = as_text(field(properties, list_nth(drawing->captions, i)));
	}
	return caption;
}

static int
compare_ids(const RBTNode *a, const RBTNode *b, void *context)
{
	return strcmp(((const Element *) a)->id, ((const Element *) b)->id);
}

static void
keep_first(RBTNode *existing, const RBTNode *repeated, void *context)
{
}

static RBTNode *
allocate_element(void *context)
{
	return MemoryContextAlloc(context, sizeof(Element));
}

static Element *
find_or_add(const Drawing *drawing, RBTree *tree, JsonbValue *id)
{
	Element wanted = {.id = required_text(id)};
	bool is_new;
	Element *element = (Element *) rbt_insert(tree, &wanted.node, &is_new);

	if (is_new)
		element->id = MemoryContextStrdup(drawing->context, wanted.id);
	return element;
}

static void
add_element(Drawing *drawing, JsonbContainer *object)
{
	char *kind = required_text(field(object, "kind"));
	bool is_edge = strcmp(kind, "edge") == 0;
	Element *element;
	char *caption;

	CHECK_FOR_INTERRUPTS();
	if (!is_edge && strcmp(kind, "vertex") != 0)
		refuse_value();
	element =
		find_or_add(drawing, is_edge ? drawing->edges : drawing->vertices, field(object, "id"));
	if (element->labels != NULL)
		return;
	element->labels = MemoryContextStrdup(drawing->context, labels_of(object));
	if ((caption = caption_of(drawing, object)) != NULL)
		element->caption = MemoryContextStrdup(drawing->context, caption);
	if (gpml_format_holds_data(drawing->format))
	{
		const Jsonb *properties = JsonbValueToJsonb(field(object, "properties"));

		element->properties = memcpy(MemoryContextAlloc(drawing->context, VARSIZE(properties)),
									 properties, VARSIZE(properties));
	}
	if (is_edge)
	{
		JsonbValue *directed = field(object, "directed");

		if (directed == NULL || directed->type != jbvBool)
			refuse_value();
		element->directed = directed->val.boolean;
		element->source = find_or_add(drawing, drawing->vertices, field(object, "source"));
		element->destination =
			find_or_add(drawing, drawing->vertices, field(object, "destination"));
	}
}

static List *
read_captions(ArrayType *array)
{
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	List *result = NIL;
	Datum name;
	bool isnull;

	while (array_iterate(iterator, &name, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (!isnull)
			result = lappend(result, TextDatumGetCString(name));
	}
	return result;
}

/* The format and the captions are those given with the first row. */
static Drawing *
start_drawing(FunctionCallInfo fcinfo, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	Drawing *drawing = palloc(sizeof(Drawing));
	bool has_format = PG_NARGS() > 2 && !PG_ARGISNULL(2);
	bool has_captions = PG_NARGS() > 3 && !PG_ARGISNULL(3);

	*drawing = (Drawing){
		.context = context,
		.format = has_format ? gpml_find_format(text_to_cstring(PG_GETARG_TEXT_PP(2))) : GPML_DOT,
		.captions = has_captions ? read_captions(PG_GETARG_ARRAYTYPE_P(3)) : NIL,
		.vertices =
			rbt_create(sizeof(Element), compare_ids, keep_first, allocate_element, NULL, context),
		.edges =
			rbt_create(sizeof(Element), compare_ids, keep_first, allocate_element, NULL, context),
	};
	MemoryContextSwitchTo(caller);
	return drawing;
}

Datum
gpml_draw_step(PG_FUNCTION_ARGS)
{
	MemoryContext context;
	Drawing *drawing;
	JsonbContainer *value;

	if (!AggCheckCallContext(fcinfo, &context))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("gpml.draw_step() can only be called by an aggregate"));
	drawing = PG_ARGISNULL(0) ? start_drawing(fcinfo, context) : (Drawing *) PG_GETARG_POINTER(0);
	if (PG_ARGISNULL(1))
		PG_RETURN_POINTER(drawing);

	value = &PG_GETARG_JSONB_P(1)->root;
	if (JsonContainerIsObject(value))
		add_element(drawing, value);
	else
		for (uint32 i = 0; i < JsonContainerSize(value); i++)
			add_element(drawing,
						required_container(getIthJsonbValueFromContainer(value, i), JB_FOBJECT));
	PG_RETURN_POINTER(drawing);
}

Datum
gpml_draw_final(PG_FUNCTION_ARGS)
{
	Drawing *drawing = (Drawing *) PG_GETARG_POINTER(0);
	GpmlPicture *picture = gpml_picture_begin(drawing->format);
	RBTreeIterator iterator;
	Element *element;

	rbt_begin_iterate(drawing->vertices, LeftRightWalk, &iterator);
	while ((element = (Element *) rbt_iterate(&iterator)) != NULL)
	{
		List *caption = list_make1(element->caption ? element->caption : element->id);

		element->box = gpml_picture_add_box(
			picture, (GpmlFigure){element->labels ? lcons(element->labels, caption) : caption,
								  element->id, element->labels, element->properties});
	}
	rbt_begin_iterate(drawing->edges, LeftRightWalk, &iterator);
	while ((element = (Element *) rbt_iterate(&iterator)) != NULL)
	{
		List *caption = list_make1(element->labels);

		gpml_picture_add_line(
			picture,
			(GpmlFigure){element->caption ? lappend(caption, element->caption) : caption,
						 element->id, element->labels, element->properties, element->source->box,
						 element->destination->box, element->directed});
	}
	PG_RETURN_TEXT_P(gpml_picture_finish(picture));
}
