/* sobit.geometry._kernel: the range queries of sites.py, with equal results. See _kernel.pyi.
 *
 * A key has 128 bits, so that it reaches far deeper than numpy's. A table of where each coarse cell
 * starts leaves only a short search within that cell.
 */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 Key;

enum { MAX_DIMENSION = 8, MAX_AROUND = 6561, PLACE_LEVEL = 61, FINE = 3 };

typedef struct {
    int dimension, around, key_level, table_level;
    int64_t count;
    int64_t *places; /* each site's cell of PLACE_LEVEL */
    Key *keys;
    int32_t *table;
    uint64_t bytes[256]; /* each byte, with its bits spread out */
    Key masks[PLACE_LEVEL]; /* the key of the last cell of each level, along the first axis */
} Sites;

/* What a query is given, and the 3^n ranges of the cell that it last looked at. */
typedef struct {
    const Sites *sites;
    const int64_t *cells, *levels, *among;
    int64_t count, level_step;
    int32_t *ranks; /* for each site, how many before it are among those seen */
    Py_buffer views[3];
    int64_t last[MAX_DIMENSION], last_level;
    int32_t starts[MAX_AROUND], stops[MAX_AROUND];
    Key keys[MAX_AROUND];
} Query;

static const Key OUTSIDE = (Key)1 << 127;

static inline Key spread(const Sites *sites, uint64_t value)
{
    Key key = 0;
    for (int shift = 0; value; value >>= 8, shift += 8 * sites->dimension)
        key |= (Key)sites->bytes[value & 255] << shift;
    return key;
}

static inline int32_t first_from(const Key *keys, int32_t low, int32_t high, Key key)
{
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (keys[middle] < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Find where the sites of each cell of 3Q start and stop, in the order of morton.block. */
static inline __attribute__((always_inline)) void look_in(const int n, const int around, Query *query,
                                                          const int64_t *cell, int64_t level)
{
    const Sites *sites = query->sites;
    const int bits = level > 0 ? (int)level : 0;
    int same = level == query->last_level;
    for (int axis = 0; axis < n; axis++) {
        same &= query->last[axis] == cell[axis];
        query->last[axis] = cell[axis];
    }
    if (same)
        return;
    query->last_level = level;

    Key *keys = query->keys;
    keys[0] = 0;
    for (int axis = 0, made = 1; axis < n; axis++, made *= 3) {
        /* With the bits between filled, a carry passes through them, as a borrow does without. */
        const Key own = spread(sites, (uint64_t)cell[axis] & (((uint64_t)1 << bits) - 1));
        const Key mask = sites->masks[bits];
        Key parts[3] = {(own - 1) & mask, own, ((own | ~mask) + 1) & mask};
        for (int k = 0; k < 3; k++)
            parts[k] = ((uint64_t)cell[axis] + k - 1) >> bits ? OUTSIDE : parts[k] << axis;
        for (int j = made - 1; j >= 0; j--)
            for (int k = 2; k >= 0; k--)
                keys[3 * j + k] = keys[j] | parts[k];
    }
    const int spare = (sites->key_level - bits) * n, coarser = (sites->table_level - bits) * n;
    for (int j = 0; j < around; j++) {
        int32_t start = 0, stop = 0;
        if (keys[j] & OUTSIDE) {
        } else if (coarser >= 0) {
            start = sites->table[(uint64_t)keys[j] << coarser];
            stop = sites->table[((uint64_t)keys[j] + 1) << coarser];
        } else {
            const int32_t *entry = sites->table + (uint64_t)(keys[j] >> -coarser);
            if (entry[0] < entry[1]) {
                start = first_from(sites->keys, entry[0], entry[1], keys[j] << spare);
                stop = first_from(sites->keys, start, entry[1], (keys[j] + 1) << spare);
            }
        }
        if (query->ranks)
            start = query->ranks[start], stop = query->ranks[stop];
        query->starts[j] = start, query->stops[j] = stop;
    }
}

static void look(Query *query, const int64_t *cell, int64_t level)
{
    if (query->sites->dimension == 1)
        look_in(1, 3, query, cell, level);
    else if (query->sites->dimension == 2)
        look_in(2, 9, query, cell, level);
    else
        look_in(query->sites->dimension, query->sites->around, query, cell, level);
}

static int64_t held(Query *query, const int64_t *cell, int64_t level)
{
    look(query, cell, level);
    int64_t total = 0;
    for (int j = 0; j < query->sites->around; j++)
        total += query->stops[j] - query->starts[j];
    return total;
}

/* Return #(3Q ∩ E). Below the table's level, the keys between those of the first and the last cell
 * of 3Q are usually few, and testing each costs less than a search for each cell. */
static int64_t count_in(Query *query, const int64_t *cell, int64_t level)
{
    enum { FEW = 24 };
    const Sites *sites = query->sites;
    const int n = sites->dimension;
    if (level <= sites->table_level)
        return held(query, cell, level);
    Key first = 0, last = 0;
    for (int axis = 0; axis < n; axis++) {
        if (cell[axis] < 1 || cell[axis] >= ((int64_t)1 << level) - 1)
            return held(query, cell, level);
        const Key own = spread(sites, cell[axis]), mask = sites->masks[level];
        first |= ((own - 1) & mask) << axis, last |= (((own | ~mask) + 1) & mask) << axis;
    }
    const int spare = (sites->key_level - level) * n, finer = (level - sites->table_level) * n;
    const int32_t low = sites->table[(uint64_t)(first >> finer)];
    const int32_t high = sites->table[(uint64_t)(last >> finer) + 1];
    int32_t site = first_from(sites->keys, low, high, first << spare);
    const Key beyond = (last + 1) << spare;
    if (site + FEW < high && sites->keys[site + FEW] < beyond)
        return held(query, cell, level);
    int64_t total = 0;
    for (; site < high && sites->keys[site] < beyond; site++) {
        int inside = query->ranks ? query->ranks[site + 1] - query->ranks[site] : 1;
        for (int axis = 0; axis < n; axis++)
            inside &= llabs((sites->places[(int64_t)site * n + axis] >> (PLACE_LEVEL - level)) - cell[axis]) <= 1;
        total += inside;
    }
    return total;
}

/* Making and freeing the sites */

static void free_sites(Sites *sites)
{
    free(sites->places), free(sites->keys), free(sites->table), free(sites);
}

static void free_capsule(PyObject *capsule) { free_sites(PyCapsule_GetPointer(capsule, NULL)); }

static int fill_sites(Sites *sites, const Py_buffer *places)
{
    const int n = sites->dimension;
    sites->count = places->len / 8 / n;
    sites->key_level = 126 / n < PLACE_LEVEL - FINE ? 126 / n : PLACE_LEVEL - FINE;
    sites->around = 1;
    for (int axis = 0; axis < n; axis++)
        sites->around *= 3;
    /* The sites fill at most a 2^-n of the unit cube. */
    while ((int64_t)1 << (sites->table_level + 1) * n <= 64 * sites->count)
        sites->table_level++;
    const int64_t cells = (int64_t)1 << sites->table_level * n;
    sites->places = malloc(places->len + 1);
    sites->keys = malloc(sites->count * sizeof(Key) + 1);
    sites->table = calloc(cells + 1, sizeof(int32_t));
    if (!sites->places || !sites->keys || !sites->table)
        return PyErr_NoMemory(), 0;
    memcpy(sites->places, places->buf, places->len);
    for (int byte = 0; byte < 256; byte++)
        for (int bit = 0; bit < 8; bit++)
            sites->bytes[byte] |= (uint64_t)(byte >> bit & 1) << bit * n;
    for (int level = 0; level <= sites->key_level; level++)
        sites->masks[level] = spread(sites, ((uint64_t)1 << level) - 1);
    for (int64_t i = 0; i < sites->count; i++) {
        Key key = 0;
        for (int axis = 0; axis < n; axis++) {
            uint64_t place = sites->places[i * n + axis];
            if (place >> PLACE_LEVEL)
                return PyErr_SetString(PyExc_ValueError, "a site is outside the unit cube"), 0;
            key |= spread(sites, place >> (PLACE_LEVEL - sites->key_level)) << axis;
        }
        sites->keys[i] = key;
        sites->table[(int64_t)(key >> (sites->key_level - sites->table_level) * n) + 1]++;
    }
    for (int64_t cell = 0; cell < cells; cell++)
        sites->table[cell + 1] += sites->table[cell];
    return 1;
}

static PyObject *make_sites(PyObject *module, PyObject *args)
{
    Py_buffer places;
    int dimension;
    if (!PyArg_ParseTuple(args, "y*i", &places, &dimension))
        return NULL;
    PyObject *result = NULL;
    Sites *sites = NULL;
    if (dimension < 1 || dimension > MAX_DIMENSION || places.len / 8 > INT32_MAX)
        PyErr_SetString(PyExc_ValueError, "too many coordinates");
    else if (!(sites = calloc(1, sizeof(Sites))))
        PyErr_NoMemory();
    else if (sites->dimension = dimension, fill_sites(sites, &places))
        result = PyCapsule_New(sites, NULL, free_capsule);
    PyBuffer_Release(&places);
    if (!result && sites)
        free_sites(sites);
    return result ? Py_BuildValue("Ni", result, sites->key_level) : NULL;
}

/* Queries. Each takes (sites, cells, levels, among, number), and returns int64s in a bytearray. */

typedef struct {
    int64_t *data, size, room;
} List;

static int reserve(List *list, int64_t more)
{
    if (list->size + more <= list->room)
        return 1;
    list->room = 2 * list->size + more;
    int64_t *data = realloc(list->data, list->room * sizeof(int64_t));
    if (!data)
        return PyErr_NoMemory(), 0;
    list->data = data;
    return 1;
}

typedef int Answer(Query *query, int64_t i, const int64_t *cell, int64_t level, int number, List *out);

static int prepare(Query *query, PyObject *among)
{
    const Sites *sites = query->sites;
    query->cells = query->views[0].buf, query->levels = query->views[1].buf;
    query->count = query->views[0].len / 8 / sites->dimension;
    query->level_step = query->views[1].len != 8;
    query->last_level = INT64_MIN;
    if (query->level_step && query->views[1].len != 8 * query->count)
        return PyErr_SetString(PyExc_ValueError, "each cell needs a level"), 0;
    if (among == Py_None)
        return 1;
    if (PyObject_GetBuffer(among, &query->views[2], PyBUF_SIMPLE))
        return 0;
    if (!(query->ranks = malloc((sites->count + 1) * sizeof(int32_t))))
        return PyErr_NoMemory(), 0;
    query->among = query->views[2].buf;
    const int64_t seen = query->views[2].len / 8;
    int64_t site = 0;
    for (int64_t rank = 0; rank <= seen; rank++) {
        const int64_t next = rank < seen ? query->among[rank] : sites->count;
        if (next < site || (rank < seen && next >= sites->count))
            return PyErr_SetString(PyExc_ValueError, "the sites seen must rise"), 0;
        while (site <= next)
            query->ranks[site++] = (int32_t)rank;
    }
    return 1;
}

static inline PyObject *ask(PyObject *args, Answer *answer)
{
    PyObject *capsule, *among, *result = NULL;
    Query *query = malloc(sizeof(Query));
    List out = {0};
    int number;
    if (!query)
        return PyErr_NoMemory();
    memset(query, 0, offsetof(Query, starts));
    if (!PyArg_ParseTuple(args, "Oy*y*Oi", &capsule, &query->views[0], &query->views[1], &among,
                          &number))
        return free(query), NULL;
    int fine = (query->sites = PyCapsule_GetPointer(capsule, NULL)) && prepare(query, among);
    for (int64_t i = 0; fine && i < query->count; i++) {
        const int64_t level = query->levels[i * query->level_step];
        if (level > query->sites->key_level)
            fine = (PyErr_SetString(PyExc_ValueError, "the level is too deep"), 0);
        else
            fine = answer(query, i, query->cells + i * query->sites->dimension, level, number, &out);
    }
    if (fine)
        result = PyByteArray_FromStringAndSize((char *)out.data, out.size * sizeof(int64_t));
    for (int k = 0; k < 3; k++)
        PyBuffer_Release(&query->views[k]);
    free(out.data), free(query->ranks), free(query);
    return result;
}

static int counts(Query *query, int64_t i, const int64_t *cell, int64_t level, int unused, List *out)
{
    if (!reserve(out, query->count - i))
        return 0;
    out->data[out->size++] = count_in(query, cell, level);
    return 1;
}

static int ranges(Query *query, int64_t i, const int64_t *cell, int64_t level, int unused, List *out)
{
    const int around = query->sites->around;
    if (!reserve(out, 2 * around * (query->count - i)))
        return 0;
    look(query, cell, level);
    for (int j = 0; j < around; j++)
        out->data[out->size + j] = query->starts[j], out->data[out->size + around + j] = query->stops[j];
    out->size += 2 * around;
    return 1;
}

static int near(Query *query, int64_t i, const int64_t *cell, int64_t level, int radius, List *out)
{
    const Sites *sites = query->sites;
    const int n = sites->dimension;
    const int shift = level < -FINE ? PLACE_LEVEL : PLACE_LEVEL - FINE - (int)level;
    int64_t coarse[MAX_DIMENSION];
    int up = 0;
    while (up < 30 && 1 << up < radius)
        up++;
    for (int axis = 0; axis < n; axis++)
        coarse[axis] = cell[axis] >> up;
    if (!reserve(out, (n + 2) * held(query, coarse, level - up)))
        return 0;
    for (int j = 0; j < sites->around; j++)
        for (int32_t rank = query->starts[j]; rank < query->stops[j]; rank++) {
            int64_t *row = out->data + out->size, site = query->among ? query->among[rank] : rank;
            int close = 1;
            row[0] = i, row[1] = site;
            for (int axis = 0; axis < n; axis++) {
                row[2 + axis] = (sites->places[site * n + axis] >> shift) - cell[axis] * (1 << FINE);
                close &= llabs(row[2 + axis] >> FINE) <= radius;
            }
            out->size += close * (n + 2);
        }
    return 1;
}

/* The cell is the point's own of `level`. The answer is level + 1 if that one is still crowded. */
static int depths(Query *query, int64_t i, const int64_t *cell, int64_t level, int most, List *out)
{
    enum { TOP_LEVEL = -10 };
    const int n = query->sites->dimension;
    if (!reserve(out, query->count - i))
        return 0;
    /* The last point's depth is a good guess, so the search gallops away from it. */
    int64_t low = TOP_LEVEL, high = level + 1, guess = i ? out->data[i - 1] : 0;
    for (int64_t stride = 1; low < high; stride *= 2) {
        int64_t coarse[MAX_DIMENSION];
        if (guess < low || guess >= high)
            guess = low + (high - low) / 2, stride = 64;
        for (int axis = 0; axis < n; axis++)
            coarse[axis] = cell[axis] >> (level - guess < 63 ? level - guess : 63);
        if (count_in(query, coarse, guess) > most)
            low = guess + 1, guess += stride;
        else
            high = guess, guess -= stride;
    }
    out->data[out->size++] = low;
    return 1;
}

#define METHOD(name) \
    static PyObject *ask_##name(PyObject *module, PyObject *args) { return ask(args, name); }
METHOD(counts)
METHOD(ranges)
METHOD(near)
METHOD(depths)

static PyMethodDef methods[] = {
    {"sites", make_sites, METH_VARARGS, NULL},  {"counts", ask_counts, METH_VARARGS, NULL},
    {"ranges", ask_ranges, METH_VARARGS, NULL}, {"near", ask_near, METH_VARARGS, NULL},
    {"depths", ask_depths, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "sobit.geometry._kernel", NULL, 0, methods, NULL, NULL, NULL, NULL,
};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModule_Create(&definition); }
