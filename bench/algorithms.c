/*
 * algorithms.c
 *		Five algorithms in plain C, on one thread and arrays in memory.
 *
 * It starts from what the cache holds, the edges listed by each of their ends, and
 * uses the best methods that are short.  outside.py describes the protocol.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct Lists
{
	int *starts;
	int *ends;
} Lists;

static int n;
static int m;
static Lists out;
static Lists in;

/* What one question has allocated. */
static void *blocks[16];
static int nblocks;

#define EACH(w, lists, v)                                                                          \
	for (const int *w = (lists).ends + (lists).starts[v],                                          \
				   *w##_end = (lists).ends + (lists).starts[(v) + 1];                              \
		 w < w##_end; w++)

static void *
zeros(size_t count, size_t size)
{
	if ((blocks[nblocks] = calloc(count + 2, size)) == NULL)
		exit(1);
	return blocks[nblocks++];
}

static int
degree(Lists lists, int v)
{
	return lists.starts[v + 1] - lists.starts[v];
}

static Lists
group_by(const int *keys, const int *values)
{
	Lists lists = {zeros(n, sizeof(int)), zeros(m, sizeof(int))};

	for (int e = 0; e < m; e++)
		lists.starts[keys[e]]++;
	for (int v = 0; v < n; v++)
		lists.starts[v + 1] += lists.starts[v];
	for (int e = m; e-- > 0;)
		lists.ends[--lists.starts[keys[e]]] = values[e];
	return lists;
}

static void
load(FILE *vertices, FILE *edges)
{
	int *from;
	int *to;

	if (vertices == NULL || edges == NULL)
		exit(1);
	for (int c; (c = getc_unlocked(vertices)) != EOF;)
		n += c == '\n';
	for (int c; (c = getc_unlocked(edges)) != EOF;)
		m += c == '\n';
	rewind(edges);
	from = zeros(m, sizeof(int));
	to = zeros(m, sizeof(int));
	for (int e = 0; e < m; e++)
		if (fscanf(edges, "%d,%d,%*d", &from[e], &to[e]) != 2)
			exit(1);
	out = group_by(from, to);
	in = group_by(to, from);
	nblocks = 0;
}

static double
pagerank(void)
{
	double *scores = zeros(n, sizeof(double));
	double *shares = zeros(n, sizeof(double));
	double change = 1;
	double best = 0;

	for (int v = 0; v < n; v++)
		scores[v] = 1.0 / n;
	for (int round = 0; round < 100 && change >= 1e-7; round++)
	{
		double jumps = 1;

		for (int v = 0; v < n; v++)
		{
			shares[v] = degree(out, v) > 0 ? 0.85 * scores[v] / degree(out, v) : 0;
			jumps -= shares[v] * degree(out, v);
		}
		change = 0;
		for (int v = 0; v < n; v++)
		{
			double score = jumps / n;

			EACH(w, in, v)
			score += shares[*w];
			change += fabs(score - scores[v]);
			scores[v] = score;
		}
	}
	for (int v = 0; v < n; v++)
		best = scores[v] > best ? scores[v] : best;
	return best * 1e9;
}

static int
root_of(int *parents, int v)
{
	while (parents[v] != v)
		v = parents[v] = parents[parents[v]];
	return v;
}

static void
unite(int *parents, int v, int w)
{
	v = root_of(parents, v);
	w = root_of(parents, w);
	parents[v > w ? v : w] = v > w ? w : v;
}

/* Afforest, which takes the hub's component for the giant one. */
static double
weak(void)
{
	int *parents = zeros(n, sizeof(int));
	int hub = 0;
	int count = 0;

	for (int v = 0; v < n; v++)
		parents[v] = v;
	for (int v = 0; v < n; v++)
	{
		hub = degree(out, v) > degree(out, hub) ? v : hub;
		for (int i = 0; i < 2 && i < degree(out, v); i++)
			unite(parents, v, out.ends[out.starts[v] + i]);
	}
	for (int v = 0; v < n; v++)
	{
		if (root_of(parents, v) == root_of(parents, hub))
			continue;
		EACH(w, out, v)
		unite(parents, v, *w);
		EACH(w, in, v)
		unite(parents, v, *w);
	}
	for (int v = 0; v < n; v++)
		count += root_of(parents, v) == v;
	return count;
}

/* Tarjan's.  A finished vertex has the mark n + 1, which lowers nothing. */
static double
strong(void)
{
	struct
	{
		int v, edge, visit;
	} *path = zeros(n, sizeof(*path));
	int *low = zeros(n, sizeof(int));
	int *open = zeros(n, sizeof(int));
	int nopen = 0;
	int visits = 0;
	int count = 0;

	for (int root = 0; root < n; root++)
		for (int depth = 0, next = low[root] == 0 ? root : -1; depth > 0 || next >= 0;)
		{
			int v;
			int e;

			if (next >= 0)
			{
				path[depth].v = open[nopen++] = next;
				path[depth].edge = out.starts[next];
				path[depth++].visit = low[next] = ++visits;
			}
			v = path[depth - 1].v;
			for (e = path[depth - 1].edge; e < out.starts[v + 1] && low[out.ends[e]] != 0; e++)
				low[v] = low[out.ends[e]] < low[v] ? low[out.ends[e]] : low[v];
			path[depth - 1].edge = e;
			next = e < out.starts[v + 1] ? out.ends[e] : -1;
			if (next >= 0 || low[v] < path[--depth].visit)
				continue;
			for (count++; low[v] <= n;)
				low[open[--nopen]] = n + 1;
		}
	return count;
}

/* The simple undirected graph; or each of its edges only at the end that has fewer. */
static Lists
simplify(int *degrees, int one_way)
{
	Lists simple = {zeros(n, sizeof(int)), zeros((size_t) m * (2 - one_way), sizeof(int))};
	int *seen = zeros(n, sizeof(int));
	long long *ranks = zeros(n, sizeof(long long));
	int count = 0;

	for (int v = 0; v < n && one_way; v++)
		ranks[v] = (long long) (degree(out, v) + degree(in, v)) << 32 | v;
	for (int v = 0; v < n; v++)
	{
		seen[v] = v + 1;
		for (int side = 0; side < 2; side++)
			EACH(w, side ? in : out, v)
			{
				int fresh = seen[*w] != v + 1;

				seen[*w] = v + 1;
				degrees[v] += fresh;
				simple.ends[count] = *w;
				count += fresh & (!one_way || ranks[*w] > ranks[v]);
			}
		simple.starts[v + 1] = count;
	}
	return simple;
}

static double
triangles(void)
{
	int *degrees = zeros(n, sizeof(int));
	Lists upper = simplify(degrees, 1);
	char *marked = zeros(n, 1);
	long long *counts = zeros(n, sizeof(long long));
	double sum = 0;

	for (int v = 0; v < n; v++)
	{
		EACH(w, upper, v)
		marked[*w] = 1;
		EACH(w, upper, v)
		EACH(x, upper, *w)
		if (marked[*x])
			counts[v]++, counts[*w]++, counts[*x]++;
		EACH(w, upper, v)
		marked[*w] = 0;
	}
	for (int v = 0; v < n; v++)
		sum += degrees[v] > 1 ? 2.0 * (double) counts[v] / degrees[v] / (degrees[v] - 1) : 0;
	return sum * 1e6;
}

/* It peels a level at a time. */
static double
cores(void)
{
	int *degrees = zeros(n, sizeof(int));
	Lists simple = simplify(degrees, 0);
	int *queue = zeros(n, sizeof(int));
	double sum = 0;

	for (int level = 0, head = 0, tail = 0; head < n; level++)
	{
		for (int v = 0; v < n; v++)
			if (degrees[v] == level)
				queue[tail++] = v;
		for (; head < tail; head++, sum += level)
			EACH(w, simple, queue[head])
		if (degrees[*w] > level && --degrees[*w] == level)
			queue[tail++] = *w;
	}
	return sum;
}

int
main(int argc, char **argv)
{
	static const char *const names[] = {"pagerank", "weak", "strong", "triangles", "cores"};
	static double (*const functions[])(void) = {pagerank, weak, strong, triangles, cores};
	char name[32];

	if (argc != 3)
		return 2;
	load(fopen(argv[1], "r"), fopen(argv[2], "r"));
	for (puts("ready"); fflush(stdout) == 0 && scanf("%31s", name) == 1;)
		for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++)
		{
			clock_t start = clock();
			double answer;

			if (strcmp(name, names[i]) != 0)
				continue;
			answer = functions[i]();
			while (nblocks > 0)
				free(blocks[--nblocks]);
			printf("%f %f\n", answer, 1000.0 * (double) (clock() - start) / CLOCKS_PER_SEC);
		}
	return 0;
}
