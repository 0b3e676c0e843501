%top{
/*
 * token_scan.l
 *		Finds where each token starts and ends.
 *
 * Strings are only skipped: PostgreSQL's parser reads them later.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parser.h"

#include "common/compat.h"
#include "parser/token.h"
}

%{
struct GpmlScanner
{
	void *flex;
	GpmlSource source;
	char *buffer;
	int start;		   /* of the token or comment being read */
	int comment_depth;
	int tag_length;	   /* of the dollar quote being read */
};

#define YY_DECL static int scan_token(yyscan_t yyscanner)
#define YY_FATAL_ERROR(message) elog(ERROR, "%s", message)
#define OFFSET() ((int) (yytext - yyextra->buffer) + yyextra->source.start)
#define YY_USER_ACTION \
	CHECK_FOR_INTERRUPTS(); \
	if (YY_START == INITIAL) \
		yyextra->start = OFFSET();

pg_noreturn static void unterminated(const GpmlScanner *scanner, const char *what);
static void yy_fatal_error(const char *message, yyscan_t yyscanner) pg_attribute_unused();
%}

%option reentrant 8bit never-interactive nodefault warn
%option noinput nounput noyywrap noyyalloc noyyrealloc noyyfree
%option noyyget_extra noyyget_leng noyyget_text noyyget_lineno noyyset_lineno
%option noyyget_in noyyset_in noyyget_out noyyset_out noyyget_debug noyyset_debug
%option noyyget_column noyyset_column noyy_scan_string noyy_scan_bytes
%option prefix="gpml_token_yy"
%option extra-type="GpmlScanner *"

%x comment dollar plain escaped

space			[ \t\n\r\f\v]
line_comment	"--"[^\n\r]*
continuation	([ \t\f]|{line_comment})*[\n\r]({space}|{line_comment}[\n\r])*
letter			[A-Za-z\200-\377_]
word			{letter}({letter}|[0-9$])*
quoted			\"([^"]|\"\")*\"
tag				\$({letter}({letter}|[0-9])*)?\$

%%

{space}+ |
{line_comment}			{ }

"/*"					{ yyextra->comment_depth = 1; BEGIN(comment); }
<comment>"/*"			{ yyextra->comment_depth++; }
<comment>"*/"			{ if (--yyextra->comment_depth == 0) BEGIN(INITIAL); }
<comment>[^*/]+|[*/]	{ }
<comment><<EOF>>		{ unterminated(yyextra, "/* comment"); }

[eE]'					{ BEGIN(escaped); }
([bBxX]|[uU]&)'			{ BEGIN(plain); }
'						{ BEGIN(standard_conforming_strings ? plain : escaped); }
<plain>[^']+			{ }
<escaped>[^'\\]+|\\(.|\n)? { }
<plain,escaped>'{continuation}?' { }
<plain,escaped>'		{ BEGIN(INITIAL); return GPML_TOKEN_LITERAL; }
<plain,escaped><<EOF>>	{ unterminated(yyextra, "quoted string"); }

{tag}					{ yyextra->tag_length = yyleng; BEGIN(dollar); }
<dollar>{tag}			{
							if (yyleng == yyextra->tag_length &&
								memcmp(yytext, yyextra->source.text + yyextra->start, yyleng) == 0)
							{
								BEGIN(INITIAL);
								return GPML_TOKEN_LITERAL;
							}
							/* Its last dollar sign may begin the closing tag. */
							yyless(yyleng - 1);
						}
<dollar>[^$]+|\$		{ }
<dollar><<EOF>>			{ unterminated(yyextra, "dollar-quoted string"); }

{quoted} |
[uU]&{quoted}({space}*(?i:uescape){space}*'[^']')? { return GPML_TOKEN_QUOTED; }
\"						{ unterminated(yyextra, "quoted identifier"); }

{word}					{ return GPML_TOKEN_WORD; }
[0-9]+					{ return GPML_TOKEN_INTEGER; }
[0-9]+\.[0-9]*			{ return GPML_TOKEN_LITERAL; }
\$[0-9]+				{ return GPML_TOKEN_PARAMETER; }
"|+|"					{ return GPML_TOKEN_MULTISET; }
"::"|":="				{ return GPML_TOKEN_OPERATOR; }
.						{ return (unsigned char) yytext[0]; }
<<EOF>>					{ return GPML_TOKEN_END; }

%%

static void
unterminated(const GpmlScanner *scanner, const char *what)
{
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("unterminated %s", what),
			gpml_errposition(scanner->source.text, scanner->start));
}

GpmlScanner *
gpml_scanner_create(GpmlSource source)
{
	GpmlScanner *scanner = palloc0(sizeof(GpmlScanner));
	int length = source.end - source.start;

	scanner->source = source;
	scanner->buffer = palloc(length + 2);
	memcpy(scanner->buffer, source.text + source.start, length);
	scanner->buffer[length] = scanner->buffer[length + 1] = YY_END_OF_BUFFER_CHAR;
	yylex_init_extra(scanner, &scanner->flex);
	yy_scan_buffer(scanner->buffer, length + 2, scanner->flex);
	return scanner;
}

GpmlToken
gpml_scanner_next(GpmlScanner *scanner)
{
	struct yyguts_t *yyg = scanner->flex;
	int kind = scan_token(scanner->flex);

	if (kind == GPML_TOKEN_END)
		return (GpmlToken) {kind, scanner->source.end, scanner->source.end};
	return (GpmlToken) {kind, scanner->start, OFFSET() + yyleng};
}

void *
yyalloc(yy_size_t size, yyscan_t yyscanner)
{
	return palloc(size);
}

void *
yyrealloc(void *pointer, yy_size_t size, yyscan_t yyscanner)
{
	return pointer == NULL ? palloc(size) : repalloc(pointer, size);
}

void
yyfree(void *pointer, yyscan_t yyscanner)
{
	if (pointer != NULL)
		pfree(pointer);
}
