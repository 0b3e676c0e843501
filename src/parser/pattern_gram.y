/*
 * pattern_gram.y
 *		The grammar of a graph query.
 *
 * pattern_lex.c decides from the context which words are keywords, and passes
 * a whole SQL expression as the one token SQL.
 */
%code top {
#include "postgres.h"
}

%code requires {
#include "parser/pattern.h"
}

%code provides {
extern int gpml_pattern_yylex(GPML_PATTERN_YYSTYPE *value, int *location, GpmlParser *parser);
}

%code {
#define YYMALLOC palloc
#define YYFREE pfree
#define YYLLOC_DEFAULT(current, rhs, n) ((current) = YYRHSLOC(rhs, (n) > 0 ? 1 : 0))
#define gpml_pattern_yyerror(location, parser, message) gpml_pattern_error(parser)
}

%expect 0
%define api.pure full
%define api.prefix {gpml_pattern_yy}
%define api.token.prefix {PATTERN_}
%define api.location.type {int}
%locations
%param {GpmlParser *parser}

%union {
	GpmlToken *token;
	GpmlSource sql;
	int64 number;
	int bits;
	bool flag;
	List *list;
	GpmlSlot *slot;
	GpmlLabelExpr *labels;
	GpmlPattern *pattern;
	GpmlPrefix *prefix;
	GpmlPath *path;
	GpmlMode mode;
	GpmlBound bound;
	GpmlBounds bounds;
	GpmlMacro *macro;
	GpmlHead head;
	GpmlTail tail;
}

%token <token> NAME '%'
%token <sql> SQL
%token <number> INTEGER
%token LABELS_ALONE /* comes first when only a label expression is wanted */
%token EDGE_BRACKET /* the [ of an edge pattern, as against that of a subpath */
%token MULTISET
%token MACROS /* the word PATH before MATCH */
%token ACYCLIC ALL ANY AS BINDINGS CHEAPEST COLUMNS COST DIFFERENT EDGE EDGES ELEMENT ELEMENTS
%token EXPORT GROUPS IN IS KEEP MATCH NO ONE PATHS PER REPEATABLE ROW SHORTEST SIMPLE
%token SINGLETONS STEP TRAIL VERTEX WALK WHERE

%type <token> opt_name label
%type <bits> opening closing arrowhead
%type <flag> match_mode opt_groups negations
%type <list> paths opt_in names opt_map map
%type <slot> where opt_where cost entry
%type <labels> opt_labels labels label_term label_factor label_primary
%type <pattern> pattern sequence factor primary filler edge_body
%type <pattern> s_pattern s_sequence s_conjunction s_factor s_directed s_negated s_primary
%type <prefix> prefix opt_keep count opt_count
%type <path> path
%type <mode> mode mode_word opt_mode
%type <bound> bound lower upper
%type <bounds> quantifier
%type <macro> macro_name
%type <head> head
%type <tail> tail

%%

input:
	  opt_macros graph_pattern opt_rows opt_columns opt_export opt_semicolon
	| LABELS_ALONE labels					{ parser->labels = $2; (void) yynerrs; }
	;

opt_macros: %empty | macros ;

macros:
	  MACROS macro
	| macros ',' macro
	| macros MACROS macro
	;

macro:
	  macro_name AS '(' head pattern tail ')'	{ $1->body = gpml_make_subpath(parser, $4, $5, $6, @3); }
	;

macro_name: NAME							{ $$ = gpml_begin_macro(parser, $1); } ;

graph_pattern:
	  MATCH match_mode paths opt_keep opt_where	{ gpml_set_pattern(parser, $2, $3, $4, $5); }
	;

match_mode:
	  %empty								{ $$ = false; }
	| REPEATABLE ELEMENTS					{ $$ = false; }
	| REPEATABLE ELEMENT opt_bindings		{ $$ = false; }
	| DIFFERENT EDGES						{ $$ = true; }
	| DIFFERENT EDGE opt_bindings			{ $$ = true; }
	;

opt_bindings: %empty | BINDINGS ;

opt_keep:
	  %empty								{ $$ = NULL; }
	| KEEP prefix							{ $$ = $2; }
	;

opt_rows:
	  %empty
	| ONE ROW PER MATCH
	| ONE ROW PER VERTEX '(' NAME ')' opt_in
		{ gpml_set_rows(parser, GPML_ROW_PER_VERTEX, list_make1($6), $8); }
	| ONE ROW PER STEP '(' NAME ',' NAME ',' NAME ')' opt_in
		{ gpml_set_rows(parser, GPML_ROW_PER_STEP, list_make3($6, $8, $10), $12); }
	;

opt_in:
	  %empty								{ $$ = NIL; }
	| IN '(' names ')'						{ $$ = $3; }
	;

names:
	  NAME									{ $$ = list_make1($1); }
	| names ',' NAME						{ $$ = lappend($1, $3); }
	;

opt_columns:
	  %empty
	| COLUMNS '(' SQL ')'					{ parser->statement->columns = $3; }
	;

opt_export: %empty | EXPORT NO SINGLETONS ;

opt_semicolon: %empty | ';' ;

/* Paths and their prefixes */

paths:
	  path									{ $$ = list_make1($1); }
	| paths ',' path						{ $$ = lappend($1, $3); }
	;

path:
	  pattern								{ $$ = gpml_make_path(NULL, NULL, $1, @$); }
	| prefix pattern						{ $$ = gpml_make_path(NULL, $1, $2, @$); }
	| NAME '=' pattern						{ $$ = gpml_make_path($1, NULL, $3, @$); }
	| NAME '=' prefix pattern				{ $$ = gpml_make_path($1, $3, $4, @$); }
	| prefix NAME '=' pattern				{ $$ = gpml_make_path($2, $1, $4, @$); }
	;

prefix:
	  mode									{ $$ = gpml_make_prefix(GPML_SELECT_ALL, NULL, $1, false, @$); }
	| ALL opt_mode							{ $$ = gpml_make_prefix(GPML_SELECT_ALL, NULL, $2, false, @$); }
	| ANY opt_count opt_mode				{ $$ = gpml_make_prefix(GPML_SELECT_ANY, $2, $3, false, @$); }
	| ANY SHORTEST opt_mode					{ $$ = gpml_make_prefix(GPML_SELECT_SHORTEST, NULL, $3, false, @$); }
	| ALL SHORTEST opt_mode					{ $$ = gpml_make_prefix(GPML_SELECT_SHORTEST, NULL, $3, true, @$); }
	| SHORTEST count opt_mode opt_groups	{ $$ = gpml_make_prefix(GPML_SELECT_SHORTEST, $2, $3, $4, @$); }
	| SHORTEST opt_mode GROUPS				{ $$ = gpml_make_prefix(GPML_SELECT_SHORTEST, NULL, $2, true, @$); }
	| ANY CHEAPEST opt_mode					{ $$ = gpml_make_prefix(GPML_SELECT_CHEAPEST, NULL, $3, false, @$); }
	| ALL CHEAPEST opt_mode					{ $$ = gpml_make_prefix(GPML_SELECT_CHEAPEST, NULL, $3, true, @$); }
	| CHEAPEST count opt_mode				{ $$ = gpml_make_prefix(GPML_SELECT_CHEAPEST, $2, $3, false, @$); }
	;

count:
	  INTEGER								{ $$ = gpml_make_count($1, NULL); }
	| SQL									{ $$ = gpml_make_count(1, gpml_make_slot(parser, $1, NULL)); }
	;

opt_count:
	  %empty								{ $$ = NULL; }
	| count
	;

opt_groups:
	  %empty								{ $$ = false; }
	| GROUPS								{ $$ = true; }
	;

mode_word:
	  WALK									{ $$ = GPML_WALK; }
	| TRAIL									{ $$ = GPML_TRAIL; }
	| ACYCLIC								{ $$ = GPML_ACYCLIC; }
	| SIMPLE								{ $$ = GPML_SIMPLE; }
	;

mode: mode_word | mode_word PATHS ;

opt_mode:
	  %empty								{ $$ = GPML_WALK; }
	| PATHS									{ $$ = GPML_WALK; }
	| mode
	;

/* Path patterns */

pattern:
	  sequence
	| pattern '|' sequence					{ $$ = gpml_join_patterns(parser, GPML_UNION, $1, $3, @2); }
	| pattern MULTISET sequence				{ $$ = gpml_join_patterns(parser, GPML_MULTISET, $1, $3, @2); }
	;

sequence:
	  factor
	| sequence factor						{ $$ = gpml_join_patterns(parser, GPML_SEQUENCE, $1, $2, @2); }
	;

factor:
	  primary
	| primary quantifier					{ $$ = gpml_make_repeat(parser, $1, $2, @2); }
	| primary '?'							{ $$ = gpml_make_optional($1, @2); }
	;

quantifier:
	  '*'									{ $$ = (GpmlBounds) {{0}, {GPML_UNBOUNDED}}; }
	| '+'									{ $$ = (GpmlBounds) {{1}, {GPML_UNBOUNDED}}; }
	| '{' bound '}'							{ $$ = (GpmlBounds) {$2, $2}; }
	| '{' lower ',' upper '}'				{ $$ = (GpmlBounds) {$2, $4}; }
	;

lower:
	  %empty								{ $$ = (GpmlBound) {0}; }
	| bound
	;

upper:
	  %empty								{ $$ = (GpmlBound) {GPML_UNBOUNDED}; }
	| bound
	;

bound:
	  INTEGER								{ $$ = (GpmlBound) {$1}; }
	| SQL									{ $$ = gpml_make_bound(parser, $1); }
	;

primary:
	  '(' filler opt_where ')'				{ $$ = gpml_finish_node($2, $3, @$); }
	| opening arrowhead						{ $$ = gpml_finish_edge(parser, NULL, $1, $1 | $2, @$); }
	| opening edge_body closing				{ $$ = gpml_finish_edge(parser, $2, $1, $3, @$); }
	| opening '/' s_pattern '/' closing		{ $$ = gpml_simplified_finish(parser, $3, $1, $5, @$); }
	| '(' head pattern tail ')'				{ $$ = gpml_make_subpath(parser, $2, $3, $4, @$); }
	| '[' head pattern tail ']'				{ $$ = gpml_make_subpath(parser, $2, $3, $4, @$); }
	;

/* Each half of an arrow gives the orientations that it shows. */
opening:
	  '-'									{ $$ = 0; }
	| '~'									{ $$ = GPML_UNDIRECTED; }
	| '<' '-'								{ $$ = GPML_LEFT; }
	| '<' '~'								{ $$ = GPML_LEFT | GPML_UNDIRECTED; }
	;

closing:
	  '-' arrowhead							{ $$ = $2; }
	| '~' arrowhead							{ $$ = GPML_UNDIRECTED | $2; }
	;

arrowhead:
	  %empty								{ $$ = 0; }
	| '>'									{ $$ = GPML_RIGHT; }
	;

edge_body:
	  EDGE_BRACKET filler tail ']'			{ $$ = gpml_add_tail($2, $3); }
	;

filler:
	  opt_name opt_labels opt_map			{ $$ = gpml_make_element(parser, $1, $2, $3); }
	;

opt_name:
	  %empty								{ $$ = NULL; }
	| NAME
	;

opt_map:
	  %empty								{ $$ = NIL; }
	| '{' '}'								{ $$ = NIL; }
	| '{' map '}'							{ $$ = $2; }
	;

map:
	  entry									{ $$ = list_make1($1); }
	| map ',' entry							{ $$ = lappend($1, $3); }
	;

entry:
	  NAME ':' SQL							{ $$ = gpml_make_slot(parser, $3, $1); }
	;

head:
	  %empty								{ $$ = (GpmlHead) {NULL, GPML_WALK}; }
	| mode									{ $$ = (GpmlHead) {NULL, $1}; }
	| NAME '='								{ $$ = (GpmlHead) {$1, GPML_WALK}; }
	| NAME '=' mode							{ $$ = (GpmlHead) {$1, $3}; }
	| mode NAME '='							{ $$ = (GpmlHead) {$2, $1}; }
	;

tail:
	  opt_where								{ $$ = (GpmlTail) {$1, NULL}; }
	| where cost							{ $$ = (GpmlTail) {$1, $2}; }
	| cost opt_where						{ $$ = (GpmlTail) {$2, $1}; }
	;

opt_where:
	  %empty								{ $$ = NULL; }
	| where
	;

where: WHERE SQL							{ $$ = gpml_make_slot(parser, $2, NULL); } ;

cost: COST SQL								{ $$ = gpml_make_slot(parser, $2, NULL); } ;

/* Label expressions */

opt_labels:
	  %empty								{ $$ = NULL; }
	| IS labels								{ $$ = $2; }
	| ':' labels							{ $$ = $2; }
	;

labels:
	  label_term
	| labels '|' label_term					{ $$ = gpml_join_labels(GPML_LABEL_OR, $1, $3); }
	;

label_term:
	  label_factor
	| label_term '&' label_factor			{ $$ = gpml_join_labels(GPML_LABEL_AND, $1, $3); }
	;

label_factor:
	  label_primary
	| negations label_primary				{ $$ = $1 ? gpml_negate_label($2, @1) : $2; }
	;

/* Is their number odd?  Counting keeps a long row of them off the stack. */
negations:
	  '!'									{ $$ = true; }
	| negations '!'							{ $$ = !$1; }
	;

label_primary:
	  label									{ $$ = gpml_make_label($1); }
	| '(' labels ')'						{ $$ = $2; }
	;

label: NAME | '%' ;

/* The simplified form */

s_pattern:
	  s_sequence
	| s_pattern '|' s_sequence				{ $$ = gpml_join_patterns(parser, GPML_UNION, $1, $3, @2); }
	| s_pattern MULTISET s_sequence			{ $$ = gpml_join_patterns(parser, GPML_MULTISET, $1, $3, @2); }
	;

s_sequence:
	  s_conjunction
	| s_sequence s_conjunction				{ $$ = gpml_join_patterns(parser, GPML_SEQUENCE, $1, $2, @2); }
	;

s_conjunction:
	  s_factor
	| s_conjunction '&' s_factor			{ $$ = gpml_simplified_and(parser, $1, $3, @2); }
	;

s_factor:
	  s_directed
	| s_directed quantifier					{ $$ = gpml_make_repeat(parser, $1, $2, @2); }
	| s_directed '?'						{ $$ = gpml_make_optional($1, @2); }
	;

s_directed:
	  s_negated arrowhead					{ $$ = gpml_simplified_direct($1, $2); }
	| '<' s_negated arrowhead				{ $$ = gpml_simplified_direct($2, GPML_LEFT | $3); }
	| '~' s_negated arrowhead				{ $$ = gpml_simplified_direct($2, GPML_UNDIRECTED | $3); }
	| '<' '~' s_negated						{ $$ = gpml_simplified_direct($3, GPML_LEFT | GPML_UNDIRECTED); }
	| '-' s_negated							{ $$ = gpml_simplified_direct($2, GPML_ANY_DIRECTION); }
	;

s_negated:
	  s_primary
	| '!' s_primary							{ $$ = gpml_simplified_not(parser, $2, @1); }
	;

s_primary:
	  label									{ $$ = gpml_simplified_label(parser, $1); }
	| '(' s_pattern ')'						{ $$ = gpml_simplified_group(parser, $2, @$); }
	;
