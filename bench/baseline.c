/*
 * baseline.c
 *		The benchmark's questions in plain C, on one thread and arrays in memory.
 *
 * It is the practical limit, and the independent answer that the others are
 * compared with.  outside.py describes the protocol.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct Side
{
	int *offsets;
	int *neighbours;
	int *amounts;

	/* of the current search; a vertex's entries count if its mark is the epoch */
	int *marks;
	int *distances;
	int64_t *ways;
	int *queue;
	int head;
	int tail;
} Side;

static int nvertices;
static int nedges;
static int epoch;
static Side sides[2];
static int64_t *heap;

#define EACH_EDGE(e, side, v) for (int e = (side)->offsets[v]; e < (side)->offsets[(v) + 1]; e++)

static void *
allocate(size_t count, size_t size)
{
	void *memory = calloc(count + 2, size);

	if (memory == NULL)
		exit(1);
	return memory;
}

static FILE *
open_counting(const char *path, int *nlines)
{
	FILE *file = fopen(path, "r");

	if (file == NULL)
		exit(1);
	for (int c; (c = getc_unlocked(file)) != EOF;)
		*nlines += c == '\n';
	rewind(file);
	return file;
}

static void
load(const char *vertices, const char *edges)
{
	FILE *file = open_counting(edges, &nedges);
	int(*rows)[3] = allocate(nedges, sizeof(*rows));

	fclose(open_counting(vertices, &nvertices));
	for (int i = 0; i < nedges; i++)
	{
		if (fscanf(file, "%d,%d,%d", &rows[i][0], &rows[i][1], &rows[i][2]) != 3)
			exit(1);
	}
	for (int s = 0; s < 2; s++)
	{
		Side *side = &sides[s];

		*side = (Side){allocate(nvertices, sizeof(int)), allocate(nedges, sizeof(int)),
					   allocate(nedges, sizeof(int)),	 allocate(nvertices, sizeof(int)),
					   allocate(nvertices, sizeof(int)), allocate(nvertices, sizeof(int64_t)),
					   allocate(nvertices, sizeof(int))};
		for (int i = 0; i < nedges; i++)
			side->offsets[rows[i][s] + 2]++;
		for (int v = 1; v <= nvertices; v++)
			side->offsets[v + 1] += side->offsets[v];
		for (int i = 0; i < nedges; i++)
		{
			int place = side->offsets[rows[i][s] + 1]++;

			side->neighbours[place] = rows[i][1 - s];
			side->amounts[place] = rows[i][2];
		}
	}
	heap = allocate(nedges, sizeof(int64_t));
	free(rows);
	fclose(file);
}

static int64_t
two_hops(int a, int b)
{
	Side *out = &sides[0];
	int64_t count = 0;

	EACH_EDGE(e, out, a)
	{
		EACH_EDGE(f, out, out->neighbours[e])
		{
			count += out->marks[out->neighbours[f]] != epoch;
			out->marks[out->neighbours[f]] = epoch;
		}
	}
	return count;
}

static int64_t
count_walks(int v, int hops)
{
	int64_t count = sides[0].offsets[v + 1] - sides[0].offsets[v];

	if (hops == 1)
		return count;
	EACH_EDGE(e, &sides[0], v)
	{
		count += count_walks(sides[0].neighbours[e], hops - 1);
	}
	return count;
}

static int64_t
walks(int a, int b)
{
	return count_walks(a, 3);
}

static void
reach(Side *side, int v, int distance)
{
	side->marks[v] = epoch;
	side->distances[v] = distance;
	side->ways[v] = 0;
	side->queue[side->tail++] = v;
}

static void
begin(Side *side, int v)
{
	side->head = side->tail = 0;
	reach(side, v, 0);
	side->ways[v] = 1;
}

/* Makes the next level, and returns how many paths meet the other side in it. */
static int64_t
advance(Side *side, const Side *other)
{
	int64_t paths = 0;

	for (int end = side->tail; side->head < end; side->head++)
	{
		int v = side->queue[side->head];

		EACH_EDGE(e, side, v)
		{
			int w = side->neighbours[e];

			if (other && other->marks[w] == epoch)
				paths += side->ways[v] * other->ways[w];
			if (paths > 0)
				continue;
			if (side->marks[w] != epoch)
				reach(side, w, side->distances[v] + 1);
			if (other && side->distances[w] > side->distances[v])
				side->ways[w] += side->ways[v];
		}
	}
	return paths;
}

static int64_t
meet(int a, int b, int *hops)
{
	int64_t paths = 0;

	begin(&sides[0], a);
	begin(&sides[1], b);
	for (*hops = 0; paths == 0 && sides[0].head < sides[0].tail && sides[1].head < sides[1].tail;
		 ++*hops)
	{
		int s = sides[1].tail - sides[1].head < sides[0].tail - sides[0].head;

		paths = advance(&sides[s], &sides[1 - s]);
	}
	return paths;
}

static int64_t
shortest(int a, int b)
{
	int hops;

	return meet(a, b, &hops) > 0 ? hops : 0;
}

static int64_t
all_shortest(int a, int b)
{
	int hops;

	return meet(a, b, &hops);
}

static int64_t
distances(int a, int b)
{
	Side *out = &sides[0];
	int64_t total = 0;

	begin(out, a);
	for (int64_t hops = 1; out->head < out->tail; hops++)
	{
		advance(out, NULL);
		total += hops * (out->tail - out->head);
	}
	return total;
}

static void
heap_push(int *size, int64_t item)
{
	int hole = ++*size;

	for (; hole > 1 && heap[hole / 2] > item; hole /= 2)
		heap[hole] = heap[hole / 2];
	heap[hole] = item;
}

static int64_t
heap_pop(int *size)
{
	int64_t top = heap[1];
	int64_t last = heap[(*size)--];
	int hole = 1;

	for (int child = 2; child <= *size; child = 2 * hole)
	{
		child += child < *size && heap[child + 1] < heap[child];
		if (heap[child] >= last)
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = last;
	return top;
}

static int64_t
cheapest(int a, int b)
{
	Side *out = &sides[0];
	int size = 0;

	begin(out, a);
	heap_push(&size, a);
	while (size > 0)
	{
		int64_t item = heap_pop(&size);
		int v = (int) (item & INT32_MAX);

		if (v == b)
			return out->distances[v];
		if (item >> 32 > out->distances[v])
			continue;
		EACH_EDGE(e, out, v)
		{
			int w = out->neighbours[e];
			int distance = out->distances[v] + out->amounts[e];

			if (out->marks[w] == epoch && out->distances[w] <= distance)
				continue;
			out->marks[w] = epoch;
			out->distances[w] = distance;
			heap_push(&size, (int64_t) distance << 32 | w);
		}
	}
	return 0;
}

static int64_t
triangles(int unused, int b)
{
	int *closing = memset(sides[1].distances, 0, nvertices * sizeof(int));
	int64_t count = 0;

	for (int a = 0; a < nvertices; a++)
	{
		EACH_EDGE(e, &sides[1], a)
		{
			closing[sides[1].neighbours[e]]++;
		}
		EACH_EDGE(e, &sides[0], a)
		{
			EACH_EDGE(f, &sides[0], sides[0].neighbours[e])
			{
				count += closing[sides[0].neighbours[f]];
			}
		}
		EACH_EDGE(e, &sides[1], a)
		{
			closing[sides[1].neighbours[e]] = 0;
		}
	}
	return count;
}

static int64_t
count_trails(int v, int *used, int length)
{
	int64_t count = 0;

	EACH_EDGE(e, &sides[0], v)
	{
		if (sides[0].amounts[e] <= 500 || e == used[0] || e == used[1] || e == used[2])
			continue;
		count++;
		if (length == 3)
			continue;
		used[length] = e;
		count += count_trails(sides[0].neighbours[e], used, length + 1);
		used[length] = -1;
	}
	return count;
}

static int64_t
trails(int a, int b)
{
	return count_trails(a, (int[]){-1, -1, -1}, 0);
}

static const struct
{
	const char *name;
	int64_t (*answer)(int a, int b);
} questions[] = {
	{"two_hops", two_hops},			{"walks", walks},		  {"shortest", shortest},
	{"all_shortest", all_shortest}, {"distances", distances}, {"cheapest", cheapest},
	{"triangles", triangles},		{"trails", trails},
};

static double
milliseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double) now.tv_sec * 1e3 + (double) now.tv_nsec / 1e6;
}

int
main(int argc, char **argv)
{
	char line[100];

	if (argc != 3)
		return 2;
	load(argv[1], argv[2]);
	setlinebuf(stdout);
	puts("ready");
	while (fgets(line, sizeof(line), stdin))
	{
		char name[32] = "";
		int a = 0;
		int b = 0;

		sscanf(line, "%31s %d %d", name, &a, &b);
		for (size_t i = 0; i < sizeof(questions) / sizeof(questions[0]); i++)
		{
			double start = milliseconds();
			int64_t answer;

			if (strcmp(name, questions[i].name) != 0)
				continue;
			epoch++;
			answer = questions[i].answer(a, b);
			printf("%lld %f\n", (long long) answer, milliseconds() - start);
		}
	}
	return 0;
}
