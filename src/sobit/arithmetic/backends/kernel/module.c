/* sobit.arithmetic.backends._kernel: the operations of machine.h, ball.h and formats.h, on whole
 * arrays. See _kernel.pyi.
 */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "ball_sums.h"
#include "loops.h"
#include "walk.h"

enum { RADIUS_COST = 10 }; /* nanoseconds that an operation on balls takes beyond its limbs */

typedef struct {
    char result;
    const char *operands;
    bool is_long; /* whether its time grows as the square of the limbs */
    Loop *const *machine, *const *ball;
} Operation;

#define IS_LONG(name) (name##_index >= multiply_index && name##_index <= enter_index)

#define DEFINE_OPERATION(name, result, operands, machine, ball) \
    static const Operation name##_operation = {                 \
        result, operands, IS_LONG(name), machine_loops[name##_index], ball_loops[name##_index]};
OPERATIONS(DEFINE_OPERATION)

static Loop *loop_for(const Operation *operation, const Model *model)
{
    Loop *const *loops = model->rounding == ENCLOSING ? operation->ball : operation->machine;
    return loops[model->limbs <= UNROLLED && loops[model->limbs] ? model->limbs : 0];
}

/* One call from Python */

typedef struct {
    Model model;
    Format format;
    PyObject *allocate, *fail;
    Py_buffer views[SLOTS];
    int64_t integers[SLOTS];
    int axes;
    Py_ssize_t shape[MAX_AXES];
} Call;

static int refuse(const char *why)
{
    PyErr_SetString(PyExc_ValueError, why);
    return -1;
}

static void clear_slots(Call *call)
{
    for (int slot = 0; slot < SLOTS; slot++) {
        call->views[slot].buf = &call->integers[slot];
        call->views[slot].obj = NULL;
        call->views[slot].ndim = 0;
    }
}

static int begin(Call *call, PyObject *const *args, Py_ssize_t given, Py_ssize_t expected)
{
    clear_slots(call);
    if (given != expected + 1 || !PyTuple_Check(args[0]) || PyTuple_Size(args[0]) != 7)
        return refuse("the kernel takes its settings, and then the operands");
    limb words[5];
    for (int i = 0; i < 5; i++)
        if ((words[i] = PyLong_AsUnsignedLongLongMask(PyTuple_GetItem(args[0], i))) == ~(limb)0)
            if (PyErr_Occurred())
                return -1;
    if (words[0] < 1 || words[0] > MAX_BITS || words[1] > ENCLOSING)
        return refuse("the kernel has no such arithmetic");
    int bits = (int)words[0], limbs = words[1] == ENCLOSING ? (bits + 63) / 64 : bits / 32 + 1;
    call->model = (Model){bits, limbs, (Rounding)words[1], words[2], words[3], words[4], 0, 0, 0, NULL,
                          words[1] == ENCLOSING && words[2]}; /* balls need no key */
    call->allocate = PyTuple_GetItem(args[0], 5);
    call->fail = PyTuple_GetItem(args[0], 6);
    return 0;
}

/* Release the buffers, and return the result; or, if `status` is not DONE, an error. */
static PyObject *end(Call *call, PyObject *result, int status)
{
    for (int slot = 0; slot < SLOTS; slot++)
        if (call->views[slot].obj)
            PyBuffer_Release(&call->views[slot]);
    if (status == DONE)
        return result;
    Py_XDECREF(result);
    return PyErr_Occurred() ? NULL : PyObject_CallFunction(call->fail, "i", status);
}

static Py_ssize_t width(const Call *call, char kind)
{
    int limbs = call->model.limbs + (call->model.rounding == ENCLOSING ? HEADER : 0);
    return kind == 'b' ? 1 : kind == 'i' || kind == 'd' ? 8 : 8 * limbs;
}

/* Look at an array, or at a single number (bytes) or integer, through a slot. */
static int view(Call *call, int slot, PyObject *object, char kind)
{
    Py_buffer *buffer = &call->views[slot];
    if (kind == 'i' && PyLong_Check(object)) {
        call->integers[slot] = PyLong_AsLongLong(object);
        return PyErr_Occurred() ? -1 : 0;
    }
    if (call->model.format && kind != 'i' && PyFloat_Check(object)) {
        double value = PyFloat_AsDouble(object);
        memcpy(buffer->buf, &value, sizeof value);
        return 0;
    }
    if (PyBytes_CheckExact(object)) {
        PyBytes_AsStringAndSize(object, (char **)&buffer->buf, &buffer->itemsize);
    } else if (PyObject_GetBuffer(object, buffer, slot ? PyBUF_STRIDES : PyBUF_CONTIG | PyBUF_STRIDES)) {
        return -1;
    }
    uintptr_t offsets = (uintptr_t)buffer->buf;
    for (int axis = 0; axis < buffer->ndim; axis++)
        offsets |= (uintptr_t)buffer->strides[axis];
    if (buffer->itemsize != width(call, kind) || (kind != 'b' && offsets % sizeof(limb)))
        return refuse("an operand of the kernel has the wrong width or alignment");
    return buffer->ndim > MAX_AXES ? refuse("an operand of the kernel has too many axes") : 0;
}

/* Make a result of the call's shape, in slot 0. */
static PyObject *allocate(Call *call, char kind)
{
    PyObject *result = NULL, *shape = NULL;
    Py_ssize_t bytes = width(call, kind);
    if (!call->axes && kind == 'n') {
        result = PyBytes_FromStringAndSize(NULL, bytes);
    } else if ((shape = PyTuple_New(call->axes))) {
        for (int axis = 0; axis < call->axes; axis++)
            PyTuple_SetItem(shape, axis, PyLong_FromSsize_t(call->shape[axis]));
        if (!PyErr_Occurred())
            result = PyObject_CallFunction(call->allocate, "OC", shape, kind);
        Py_DECREF(shape);
    }
    if (result && !view(call, 0, result, kind)) {
        const Py_buffer *made = &call->views[0];
        bool fits = made->ndim == call->axes;
        for (int axis = 0; fits && axis < call->axes; axis++)
            fits = made->shape[axis] == call->shape[axis];
        if (fits)
            return result;
        refuse("the kernel's result was given the wrong shape");
    }
    Py_XDECREF(result);
    return NULL;
}

/* Take the last axis off two vectors, and keep it for the dot product. */
static int split_vectors(Call *call)
{
    Py_buffer *x = &call->views[1], *y = &call->views[2];
    if (!x->ndim || !y->ndim || x->shape[x->ndim - 1] != y->shape[y->ndim - 1])
        return refuse("the vectors of a dot product differ in length");
    call->model.depth = x->shape[x->ndim - 1];
    call->model.x_step = x->strides[--x->ndim] / (Py_ssize_t)sizeof(limb);
    call->model.y_step = y->strides[--y->ndim] / (Py_ssize_t)sizeof(limb);
    return 0;
}

static int broadcast(Call *call)
{
    call->axes = 0;
    for (int slot = 1; slot < SLOTS; slot++)
        call->axes = Py_MAX(call->axes, call->views[slot].ndim);
    for (int axis = 0; axis < call->axes; axis++) {
        call->shape[axis] = 1;
        for (int slot = 1; slot < SLOTS; slot++) {
            int own = axis - call->axes + call->views[slot].ndim;
            Py_ssize_t length = own < 0 ? 1 : call->views[slot].shape[own];
            if (call->shape[axis] == 1)
                call->shape[axis] = length;
            else if (length != 1 && length != call->shape[axis])
                return refuse("operands could not be broadcast together");
        }
    }
    return 0;
}

/* Run a loop over the call's shape. Axes that one stride can walk are joined first. One operation
 * takes about `cost` nanoseconds.
 */
static int run(const Call *call, Loop *loop, int cost)
{
    Walk walk;
    int last = 0;
    walk.lengths[0] = 1;
    for (int slot = 0; slot < SLOTS; slot++) {
        walk.data[slot] = call->views[slot].buf;
        walk.steps[0][slot] = 0;
    }
    if (!call->axes)
        return (int)loop(&call->model, 1, walk.data, walk.steps[0]);
    for (int axis = call->axes - 1; axis >= 0; axis--) {
        if (call->shape[axis] == 0)
            return DONE;
        if (call->shape[axis] == 1)
            continue;
        int next = last + (walk.lengths[last] > 1);
        bool joins = next > last;
        for (int slot = 0; slot < SLOTS; slot++) {
            const Py_buffer *buffer = &call->views[slot];
            int own = axis - call->axes + buffer->ndim;
            walk.steps[next][slot] = own < 0 || buffer->shape[own] == 1 ? 0 : buffer->strides[own];
            joins &= walk.steps[next][slot] == walk.steps[last][slot] * walk.lengths[last];
        }
        if (joins)
            walk.lengths[last] *= call->shape[axis];
        else
            walk.lengths[last = next] = call->shape[axis];
    }
    walk.model = &call->model;
    walk.loop = loop;
    walk.axes = last + 1;
    return walk_all(&walk, cost * Py_MAX(call->model.depth, 1), PyErr_CheckSignals);
}

static PyObject *apply(const Operation *operation, PyObject *const *args, Py_ssize_t given)
{
    Call call;
    const char *kinds = operation->operands;
    int status = begin(&call, args, given, (Py_ssize_t)strlen(kinds));
    if (!status && !loop_for(operation, &call.model))
        status = refuse("the kernel lacks this operation for this arithmetic");
    for (int i = 0; !status && kinds[i]; i++)
        status = view(&call, i + 1, args[i + 1], kinds[i]);
    if (status || (kinds[0] == 'v' && split_vectors(&call)) || broadcast(&call))
        return end(&call, NULL, -1);
    PyObject *result = allocate(&call, operation->result);
    int limbs = call.model.limbs, cost = operation->is_long ? 3 + limbs * limbs / 2 : 1 + limbs / 2;
    cost += call.model.rounding == ENCLOSING ? RADIUS_COST : 0;
    return end(&call, result, result ? run(&call, loop_for(operation, &call.model), cost) : -1);
}

static int check_segments(const Py_buffer *x, const Py_buffer *bounds)
{
    if (x->ndim != 2 || bounds->ndim != 1 || !bounds->shape[0] || !PyBuffer_IsContiguous(bounds, 'C'))
        return refuse("a segment sum takes a matrix and contiguous bounds");
    const int64_t *at = bounds->buf;
    for (Py_ssize_t i = 0; i < bounds->shape[0]; i++)
        if (at[i] < (i ? at[i - 1] : 0) || at[i] > x->shape[0])
            return refuse("the bounds of segments must rise within the array");
    return 0;
}

static PyObject *allocate_sums(Call *call, char kind)
{
    call->axes = 2;
    call->shape[0] = call->views[2].shape[0] - 1;
    call->shape[1] = call->views[1].shape[1];
    return allocate(call, kind);
}

static int sum_segments(const Call *call)
{
    const Py_buffer *sums = &call->views[0], *x = &call->views[1];
    const int64_t *bounds = call->views[2].buf;
    Loop *accumulate = loop_for(&add_operation, &call->model);
    Status status = DONE;
    if (!sums->len)
        return DONE;
    memset(sums->buf, 0, (size_t)sums->len);
    for (Py_ssize_t segment = 0; !status && segment < sums->shape[0]; segment++) {
        Py_ssize_t count = bounds[segment + 1] - bounds[segment], columns = x->shape[1];
        bool down = count > columns && columns < 8; /* a loop is a column, or else a row */
        Py_ssize_t step = down ? 0 : sums->itemsize, steps[SLOTS] = {step, step, x->strides[!down]};
        for (Py_ssize_t i = 0; !status && i < (down ? columns : count); i++) {
            char *sum = (char *)sums->buf + (segment * columns + down * i) * sums->itemsize;
            char *first = (char *)x->buf + bounds[segment] * x->strides[0] + i * x->strides[down];
            char *data[SLOTS] = {sum, sum, first, sum};
            status = accumulate(&call->model, down ? count : columns, data, steps);
        }
    }
    return (int)status;
}

static PyObject *segment_sum(PyObject *module, PyObject *const *args, Py_ssize_t given)
{
    Call call;
    if (begin(&call, args, given, 2) || view(&call, 1, args[1], 'n') || view(&call, 2, args[2], 'i')
        || check_segments(&call.views[1], &call.views[2]))
        return end(&call, NULL, -1);
    PyObject *result = allocate_sums(&call, 'n');
    return end(&call, result, result ? sum_segments(&call) : -1);
}

/* Formats */

static Loop *const *format_loops = portable_loops;

static int begin_format(Call *call, PyObject *const *args, Py_ssize_t given)
{
    clear_slots(call);
    PyObject *packed = NULL;
    if (given >= 4 && PyTuple_Check(args[0]) && PyTuple_Size(args[0]) == 3)
        packed = PyTuple_GetItem(args[0], 0);
    if (!packed || !PyBytes_Check(packed) || PyBytes_Size(packed) != sizeof(Format))
        return refuse("the kernel takes a format's settings, and then the operands");
    memcpy(&call->format, PyBytes_AsString(packed), sizeof(Format));
    call->model = (Model){.limbs = 1, .format = &call->format};
    call->allocate = PyTuple_GetItem(args[0], 1);
    call->fail = PyTuple_GetItem(args[0], 2);
    return 0;
}

#define FORMAT_KINDS(name, operands) operands,
#define FORMAT_NAME(name, operands) #name " "

static PyObject *round_to_format(PyObject *module, PyObject *const *args, Py_ssize_t given)
{
    static const char *const all_kinds[] = {FORMAT_OPERATIONS(FORMAT_KINDS)};
    Call call;
    if (begin_format(&call, args, given))
        return NULL;
    long index = PyLong_AsLong(args[1]);
    if (index < 0 || index >= FORMAT_sum || (Py_ssize_t)strlen(all_kinds[index]) != given - 3) {
        refuse("a format has no such operation");
        return NULL;
    }
    const char *kinds = all_kinds[index];
    int status = view(&call, MAX_OPERANDS, args[2], 'd');
    for (int i = 0; !status && kinds[i]; i++)
        status = view(&call, i + 1, args[i + 3], 'd');
    if (status || (kinds[0] == 'v' && split_vectors(&call)) || broadcast(&call))
        return end(&call, NULL, -1);
    PyObject *result = call.axes ? allocate(&call, 'd') : NULL;
    status = result || !call.axes ? run(&call, format_loops[index], 1) : -1;
    if (!call.axes && !status) {
        double value;
        memcpy(&value, call.views[0].buf, sizeof value);
        result = PyFloat_FromDouble(value);
    }
    return end(&call, result, status);
}

static PyObject *rounded_sums(PyObject *module, PyObject *const *args, Py_ssize_t given)
{
    Call call;
    const Py_buffer *sums = &call.views[0], *x = &call.views[1], *draws = &call.views[3];
    if (begin_format(&call, args, given) || view(&call, 1, args[1], 'd')
        || view(&call, 2, args[2], 'i') || view(&call, 3, args[3], 'd')
        || check_segments(x, &call.views[2]))
        return end(&call, NULL, -1);
    if (draws->ndim != 2 || draws->shape[0] != x->shape[0] || draws->shape[1] != x->shape[1])
        return end(&call, NULL, refuse("each term of a sum needs a threshold"));
    PyObject *result = allocate_sums(&call, 'd');
    const int64_t *bounds = call.views[2].buf;
    int status = result ? DONE : -1;
    call.model.x_step = x->strides[0] / (Py_ssize_t)sizeof(double);
    call.model.y_step = draws->strides[0] / (Py_ssize_t)sizeof(double);
    for (Py_ssize_t k = 0; !status && sums->len && k < sums->shape[0]; k++) {
        char *data[SLOTS] = {(char *)sums->buf + k * sums->strides[0],
                             (char *)x->buf + bounds[k] * x->strides[0],
                             (char *)draws->buf + bounds[k] * draws->strides[0]};
        ptrdiff_t steps[SLOTS] = {sizeof(double), x->strides[1], draws->strides[1]};
        call.model.depth = bounds[k + 1] - bounds[k];
        status = (int)format_loops[FORMAT_sum](&call.model, x->shape[1], data, steps);
    }
    return end(&call, result, status);
}

static PyObject *configure(PyObject *module, PyObject *const *args, Py_ssize_t given)
{
    long threads = given == 2 ? PyLong_AsLong(args[0]) : 0;
    if (threads < 1) {
        refuse("configure takes a number of threads, and whether to use wide vectors");
        return NULL;
    }
    PyObject *before =
        Py_BuildValue("iO", most_threads, format_loops == portable_loops ? Py_False : Py_True);
    most_threads = (int)Py_MIN(threads, MAX_THREADS);
    format_loops = portable_loops;
#ifdef __x86_64__
    if (args[1] == Py_True && __builtin_cpu_supports("avx2"))
        format_loops = avx2_loops;
#endif
    return before;
}

static PyObject *number_width(PyObject *module, PyObject *const *args, Py_ssize_t given)
{
    Call call;
    return begin(&call, args, given, 0) ? NULL : PyLong_FromSsize_t(width(&call, 'n'));
}

/* The module */

#define DEFINE_FUNCTION(name, result, operands, machine, ball)                                \
    static PyObject *name##_function(PyObject *module, PyObject *const *args, Py_ssize_t given) \
    {                                                                                         \
        return apply(&name##_operation, args, given);                                         \
    }
OPERATIONS(DEFINE_FUNCTION)

#define METHOD(name, function) {name, (PyCFunction)(void (*)(void))function, METH_FASTCALL, NULL},
#define LIST_FUNCTION(name, result, operands, machine, ball) METHOD(#name, name##_function)

static PyMethodDef functions[] = {
    OPERATIONS(LIST_FUNCTION) METHOD("segment_sum", segment_sum) METHOD("width", number_width)
    METHOD("rounded", round_to_format) METHOD("rounded_sums", rounded_sums)
    METHOD("configure", configure)
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = functions};

PyMODINIT_FUNC PyInit__kernel(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddIntMacro(module, MAX_BITS) || PyModule_AddIntMacro(module, ENCLOSING)
                   || PyModule_AddStringConstant(module, "FORMAT_OPERATIONS",
                                                 FORMAT_OPERATIONS(FORMAT_NAME))
                   || PyModule_AddIntMacro(module, LONG_SUM) || PyModule_AddIntMacro(module, OVERFLOWED)
                   || PyModule_AddIntMacro(module, DIVIDED_BY_ZERO)))
        Py_CLEAR(module);
    return module;
}
