%{
/*
 * ddl_gram.y
 *		The grammar of the statements that define property graphs.
 *
 * SQL expressions and subqueries are only delimited here, and read by the
 * server's parser.  So are the statements that the server has for views.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "nodes/makefuncs.h"

#include "ddl/parse.h"

#define YYMALLOC palloc
#define YYFREE pfree

/* A location is the offset of a rule's first token. */
#define YYLLOC_DEFAULT(current, rhs, n) ((current) = (n) > 0 ? (rhs)[1] : -1)

#define NEW(type, ...) ((type *) memcpy(palloc(sizeof(type)), &(type){__VA_ARGS__}, sizeof(type)))
#define STATEMENT (parser->statement)
#define BETWEEN(open, close) ((GpmlSource){parser->source.text, (open) + 1, (close)})
%}

%define api.pure full
%name-prefix "gpml_ddl_yy"
%define api.token.prefix {DDL_T_}
%locations
%expect 0
%param {DdlParser *parser}

%union
{
	bool flag;
	GpmlDynamic dynamic;
	char *string;
	List *list;
	RangeVar *relation;
	DdlName *name;
	DdlProperties *properties;
	DdlLabel *label;
	DdlEnd *end;
	DdlElement *element;
}

/* A name, a word that SQL reserves and this grammar does not use, and any other token. */
%token <string> NAME RESERVED
%token OTHER

/* These are reserved in SQL.  No other keyword is reserved here. */
%token <string> ALL AS CREATE DEFAULT EXCEPT GRANT NOT ON OR REFERENCES TABLE TO

%token <string> ADD ALTER ARE CASCADE COLUMNS COMMENT DESTINATION DROP EDGE EXISTS GRAPH IF KEY LABEL
%token <string> NO OWNER PROPERTIES PROPERTY RENAME REPLACE RESTRICT REVOKE SCHEMA SET SOURCE TABLES
%token <string> DYNAMIC EXTENSION GLOBAL LOCAL SECURITY TEMP UNDIRECTED VERTEX

%type <flag> opt_replace opt_temp kind opt_undirected
%type <string> identifier word unreserved reserved opt_alias
%type <list> opt_vertex_tables opt_edge_tables vertex_tables edge_tables vertices edges
%type <list> names name_list opt_key opt_names opt_labels labels added_labels
%type <relation> relation
%type <name> name dynamic_label dynamic_properties
%type <dynamic> dynamic
%type <properties> properties opt_properties property_list
%type <label> label
%type <end> end
%type <element> element vertex edge opt_dynamic

%%

statement:
	CREATE opt_replace opt_temp PROPERTY GRAPH new_graph opt_vertex_tables opt_edge_tables
		{
			STATEMENT->tag = "CREATE PROPERTY GRAPH";
			STATEMENT->action = DDL_CREATE;
			STATEMENT->replace = $2;
			STATEMENT->graph->relpersistence = $3 ? RELPERSISTENCE_TEMP : RELPERSISTENCE_PERMANENT;
			STATEMENT->elements = list_concat($7, $8);
			(void) yynerrs; /* which compilers find set but unused */
		}
	| ALTER PROPERTY GRAPH old_graph alteration
		{
			STATEMENT->tag = "ALTER PROPERTY GRAPH";
		}
	| ALTER PROPERTY GRAPH old_graph view_alteration
		{
			STATEMENT->tag = "ALTER PROPERTY GRAPH";
			gpml_ddl_parse_as_view(parser, "VIEW", @2, @3);
		}
	| DROP PROPERTY GRAPH sql
		{
			STATEMENT->tag = "DROP PROPERTY GRAPH";
			gpml_ddl_parse_as_view(parser, "VIEW", @2, @3);
		}
	| COMMENT ON PROPERTY GRAPH sql
		{
			STATEMENT->tag = "COMMENT";
			gpml_ddl_parse_as_view(parser, "VIEW", @3, @4);
		}
	| SECURITY LABEL opt_provider ON PROPERTY GRAPH sql
		{
			STATEMENT->tag = "SECURITY LABEL";
			gpml_ddl_parse_as_view(parser, "VIEW", @5, @6);
		}
	| ALTER EXTENSION word add_or_drop PROPERTY GRAPH sql
		{
			STATEMENT->tag = "ALTER EXTENSION";
			gpml_ddl_parse_as_view(parser, "VIEW", @5, @6);
		}
	| GRANT privileges ON PROPERTY GRAPH sql
		{
			STATEMENT->tag = "GRANT";
			gpml_ddl_parse_as_view(parser, "TABLE", @4, @5);
		}
	| REVOKE privileges ON PROPERTY GRAPH sql
		{
			STATEMENT->tag = "REVOKE";
			gpml_ddl_parse_as_view(parser, "TABLE", @4, @5);
		}
	;

opt_replace:
	OR REPLACE								{ $$ = true; }
	| %empty								{ $$ = false; }
	;

add_or_drop: ADD {} | DROP {};

opt_provider: RESERVED word {} | RESERVED OTHER {} | %empty;

opt_temp:
	TEMP									{ $$ = true; }
	| LOCAL TEMP							{ $$ = true; }
	| GLOBAL TEMP							{ $$ = true; }
	| %empty								{ $$ = false; }
	;

new_graph:
	relation								{ STATEMENT->graph = $1; }
	| IF NOT EXISTS relation				{ STATEMENT->graph = $4; STATEMENT->conditional = true; }
	;

old_graph:
	relation								{ STATEMENT->graph = $1; }
	| IF EXISTS relation					{ STATEMENT->graph = $3; STATEMENT->conditional = true; }
	;

view_alteration:
	RENAME TO word
	| SET SCHEMA word
	| OWNER TO word
	;

privileges:
	privileges privilege_token
	| %empty
	;

privilege_token: identifier {} | reserved {} | ',';

alteration:
	additions								{ STATEMENT->action = DDL_ADD_TABLES; }
	| DROP kind TABLES names behavior
		{
			STATEMENT->action = DDL_DROP_TABLES;
			STATEMENT->is_edge = $2;
			STATEMENT->names = $4;
		}
	| ALTER kind TABLE name table_alteration
		{
			STATEMENT->is_edge = $2;
			STATEMENT->alias = $4;
		}
	;

additions:
	ADD vertex_tables						{ STATEMENT->elements = $2; }
	| ADD edge_tables						{ STATEMENT->elements = $2; }
	| ADD vertex_tables ADD edge_tables		{ STATEMENT->elements = list_concat($2, $4); }
	;

table_alteration:
	added_labels
		{
			STATEMENT->action = DDL_ADD_LABELS;
			STATEMENT->labels = $1;
		}
	| DROP LABEL name behavior
		{
			STATEMENT->action = DDL_DROP_LABEL;
			STATEMENT->label = $3;
		}
	| ADD dynamic '(' name ')'
		{
			STATEMENT->action = DDL_ADD_DYNAMIC;
			STATEMENT->dynamic = $2;
			STATEMENT->column = $4;
		}
	| DROP dynamic behavior
		{
			STATEMENT->action = DDL_DROP_DYNAMIC;
			STATEMENT->dynamic = $2;
		}
	| ALTER LABEL name ADD property_list
		{
			STATEMENT->action = DDL_ADD_PROPERTIES;
			STATEMENT->label = $3;
			STATEMENT->properties = $5;
		}
	| ALTER LABEL name DROP PROPERTIES names behavior
		{
			STATEMENT->action = DDL_DROP_PROPERTIES;
			STATEMENT->label = $3;
			STATEMENT->names = $6;
		}
	;

dynamic:
	DYNAMIC LABEL							{ $$ = GPML_DYNAMIC_LABEL; }
	| DYNAMIC PROPERTIES					{ $$ = GPML_DYNAMIC_PROPERTIES; }
	;

added_labels:
	ADD label								{ $$ = list_make1($2); }
	| added_labels ADD label				{ $$ = lappend($1, $3); }
	;

kind:
	VERTEX									{ $$ = false; }
	| EDGE									{ $$ = true; }
	;

behavior: behavior_word					{ STATEMENT->can_cascade = true; };

behavior_word:
	CASCADE									{ STATEMENT->cascade = true; }
	| RESTRICT
	| %empty
	;

opt_vertex_tables: vertex_tables | %empty	{ $$ = NIL; };
opt_edge_tables: edge_tables | %empty		{ $$ = NIL; };

vertex_tables: VERTEX TABLES '(' vertices ')'	{ $$ = $4; };
edge_tables: EDGE TABLES '(' edges ')'			{ $$ = $4; };

vertices:
	vertex									{ $$ = list_make1($1); }
	| vertices ',' vertex					{ $$ = lappend($1, $3); }
	;

edges:
	edge									{ $$ = list_make1($1); }
	| edges ',' edge						{ $$ = lappend($1, $3); }
	;

vertex:
	element opt_labels opt_dynamic
		{
			$$ = $1;
			$$->labels = $2;
			memcpy($$->dynamic, $3->dynamic, sizeof($$->dynamic));
		}
	;

edge:
	element SOURCE end DESTINATION end opt_undirected opt_labels opt_dynamic
		{
			$$ = $1;
			$$->ends[0] = $3;
			$$->ends[1] = $5;
			$$->undirected = $6;
			$$->labels = $7;
			memcpy($$->dynamic, $8->dynamic, sizeof($$->dynamic));
		}
	;

element:
	relation opt_alias opt_key
		{
			$$ = NEW(DdlElement, .table = $1, .alias = $2, .key = $3, .location = @1);
		}
	| '(' sql ')' AS word opt_key
		{
			$$ = NEW(DdlElement, .subquery = gpml_parse_sql_select(BETWEEN(@1, @3)), .alias = $5,
					 .key = $6, .location = @1);
		}
	;

opt_dynamic:
	dynamic_label							{ $$ = NEW(DdlElement, .dynamic = {$1, NULL}); }
	| dynamic_properties					{ $$ = NEW(DdlElement, .dynamic = {NULL, $1}); }
	| dynamic_label dynamic_properties		{ $$ = NEW(DdlElement, .dynamic = {$1, $2}); }
	| dynamic_properties dynamic_label		{ $$ = NEW(DdlElement, .dynamic = {$2, $1}); }
	| %empty								{ $$ = NEW(DdlElement, .dynamic = {NULL}); }
	;

dynamic_label: DYNAMIC LABEL '(' name ')'			{ $$ = $4; };
dynamic_properties: DYNAMIC PROPERTIES '(' name ')'	{ $$ = $4; };

opt_alias:
	AS word									{ $$ = $2; }
	| %empty								{ $$ = NULL; }
	;

opt_key:
	KEY names								{ $$ = $2; }
	| %empty								{ $$ = NIL; }
	;

end:
	name									{ $$ = NEW(DdlEnd, $1, NIL, NIL); }
	| KEY names REFERENCES name opt_names	{ $$ = NEW(DdlEnd, $4, $2, $5); }
	;

opt_undirected:
	UNDIRECTED								{ $$ = true; }
	| %empty								{ $$ = false; }
	;

opt_labels:
	labels
	| properties							{ $$ = list_make1(NEW(DdlLabel, NULL, $1, @1)); }
	| %empty								{ $$ = NIL; }
	;

labels:
	label									{ $$ = list_make1($1); }
	| labels label							{ $$ = lappend($1, $2); }
	;

label:
	LABEL word opt_properties				{ $$ = NEW(DdlLabel, $2, $3, @2); }
	| DEFAULT LABEL opt_properties			{ $$ = NEW(DdlLabel, NULL, $3, @1); }
	;

opt_properties: properties | %empty			{ $$ = NULL; };

properties:
	NO PROPERTIES							{ $$ = NEW(DdlProperties, false, NIL, NIL, @1); }
	| all_columns							{ $$ = NEW(DdlProperties, true, NIL, NIL, @1); }
	| all_columns EXCEPT names				{ $$ = NEW(DdlProperties, true, $3, NIL, @1); }
	| property_list
	;

all_columns:
	PROPERTIES ALL COLUMNS
	| PROPERTIES ARE ALL COLUMNS
	;

property_list:
	PROPERTIES '(' sql ')'
		{
			$$ = NEW(DdlProperties, false, NIL, gpml_parse_sql_targets(BETWEEN(@2, @4)), @1);
		}
	;

/* Any tokens but a semicolon, in which the parentheses match. */
sql:
	sql sql_token
	| sql '(' sql ')'
	| %empty
	;

sql_token: word {} | OTHER | ',' | '.';

relation:
	identifier								{ $$ = makeRangeVar(NULL, $1, @1); }
	| identifier '.' word					{ $$ = makeRangeVar($1, $3, @1); }
	| identifier '.' word '.' word			{ $$ = makeRangeVar($3, $5, @1); $$->catalogname = $1; }
	;

opt_names: names | %empty					{ $$ = NIL; };

names: '(' name_list ')'					{ $$ = $2; };

name_list:
	name									{ $$ = list_make1($1); }
	| name_list ',' name					{ $$ = lappend($1, $3); }
	;

name: word									{ $$ = NEW(DdlName, $1, @1); };

word: identifier | reserved | ON;

identifier: NAME | unreserved;

reserved:
	RESERVED | ALL | AS | CREATE | DEFAULT | EXCEPT | GRANT | NOT | OR | REFERENCES | TABLE | TO
	;

unreserved:
	ADD | ALTER | ARE | CASCADE | COLUMNS | COMMENT | DESTINATION | DROP | EDGE | EXISTS | GRAPH
	| IF | KEY | LABEL | NO | OWNER | PROPERTIES | PROPERTY | RENAME | REPLACE | RESTRICT | REVOKE
	| SCHEMA | SET | SOURCE | TABLES | TEMP | UNDIRECTED | VERTEX
	| DYNAMIC | EXTENSION | GLOBAL | LOCAL | SECURITY
	;
