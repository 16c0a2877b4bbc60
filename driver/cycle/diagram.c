// Lays a cycle out as nodes joined by lines, and writes that as SVG or TikZ. A node is a smoothing step, a
// solve, or a level that the cycle only passes through. A line upwards carries the weight of its correction.
// Lines that carry the problem and its solution are light, and an upright one parts the start from the cycle.
#include "driver/cycle/diagram.h"

#include "runtime/support/arena.h"

#include <stdio.h>
#include <string.h>

// In pixels; TikZ gets the same numbers in a unit of its own.
enum { LEFT = 72, TOP = 26, LEVEL_HEIGHT = 64, STEP_WIDTH = 38, LEGEND_ROW = 22, LETTER_WIDTH = 7 };
enum { RADIUS = 15, SMALL_RADIUS = 7, DOT_RADIUS = 3 };
enum { PASSING = -1, SOLVE = 0 }; // looks; smoothers follow

static const char *const COLOURS[] = {"D55E00", "0072B2", "00805C", "8E44AD", "A67C00", "C2185B", "546E7A"};
static const char INK[] = "374151", FAINT[] = "D1D5DB", PAPER[] = "FFFFFF", LIGHT[] = "56B4E9";

typedef struct {
  int x, depth, look;
  double weight;            // of a smoothing step
  bool follows_correction;  // the line from the node before goes up
  double correction_weight; // of that line
  bool carries_problem;     // that line, in either direction
} Node;

typedef struct {
  Arena arena;
  DiagramFormat format;
  LIST(Node) nodes;
  LIST(Smoother) smoothers;
  int repeat_x; // or 0
  Text *out;
} Diagram;

// ---- Layout

static int smoother_look(Diagram *diagram, Smoother smoother) {
  for (int i = 0; i < diagram->smoothers.count; i++)
    if (smoother_equal(diagram->smoothers.items[i], smoother)) return i + 1;
  PUSH(&diagram->arena, diagram->smoothers, smoother);
  return diagram->smoothers.count;
}

static Node *last_node(Diagram *diagram) { return &diagram->nodes.items[diagram->nodes.count - 1]; }

static Node *add_node(Diagram *diagram, int descent) {
  Node last = *last_node(diagram);
  PUSH(&diagram->arena, diagram->nodes,
       (Node){.x = last.x + STEP_WIDTH, .depth = last.depth + descent, .look = PASSING});
  return last_node(diagram);
}

static void lay_out(Diagram *diagram, const Cycle *cycle) {
  PUSH(&diagram->arena, diagram->nodes, (Node){.x = LEFT, .look = PASSING});
  for (int i = 0; i < cycle->count; i++) {
    Step step = cycle->steps[i];
    if (step.kind == STEP_SMOOTH) {
      Node *node = last_node(diagram)->look == PASSING ? last_node(diagram) : add_node(diagram, 0);
      node->look = smoother_look(diagram, step.smoother);
      node->weight = step_has_weight(step) ? step.weight : NAN;
    }
    if (step.kind == STEP_REPEAT && i > 0) diagram->repeat_x = add_node(diagram, 0)->x - STEP_WIDTH / 2;

    bool carries_problem = step.kind >= STEP_DROP;
    if (step_descent(step) > 0 || step_delegates(step))
      add_node(diagram, 1)->carries_problem = carries_problem;
    if (step_delegates(step)) last_node(diagram)->look = SOLVE;
    if (step_descent(step) < 0 || step_delegates(step)) {
      Node *node = add_node(diagram, -1);
      node->follows_correction = true;
      node->correction_weight = step.weight;
      node->carries_problem = carries_problem;
    }
  }
}

static int level_y(int depth) { return TOP + depth * LEVEL_HEIGHT; }

// ---- Shapes

static void draw_line(Diagram *diagram, int x1, int y1, int x2, int y2, const char *colour) {
  if (diagram->format == DIAGRAM_SVG)
    text_printf(diagram->out, "<path d=\"M%d %dL%d %d\" stroke=\"#%s\"/>\n", x1, y1, x2, y2, colour);
  else
    text_printf(diagram->out, "  \\draw[c%s] (%d,%d) -- (%d,%d);\n", colour, x1, y1, x2, y2);
}

static void draw_box(Diagram *diagram, int x, int y, int half_width, int half_height, const char *colour) {
  if (diagram->format == DIAGRAM_SVG)
    text_printf(diagram->out, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"#%s\"/>\n",
                x - half_width, y - half_height, 2 * half_width, 2 * half_height, colour);
  else
    text_printf(diagram->out, "  \\fill[c%s] (%d,%d) rectangle (%d,%d);\n", colour, x - half_width,
                y - half_height, x + half_width, y + half_height);
}

static void draw_marker(Diagram *diagram, int x, int y, int look, int radius) {
  const char *colour = look > SOLVE ? COLOURS[(look - 1) % COUNT_OF(COLOURS)] : INK;
  if (look == SOLVE)
    draw_box(diagram, x, y, SMALL_RADIUS, SMALL_RADIUS, colour);
  else if (diagram->format == DIAGRAM_SVG)
    text_printf(diagram->out, "<circle cx=\"%d\" cy=\"%d\" r=\"%d\" fill=\"#%s\"/>\n", x, y, radius, colour);
  else
    text_printf(diagram->out, "  \\fill[c%s] (%d,%d) circle[radius=%d];\n", colour, x, y, radius);
}

// The text is ours: letters, digits and dashes.
static void draw_label(Diagram *diagram, int x, int y, bool is_centred, const char *colour,
                       const char *text) {
  if (diagram->format == DIAGRAM_SVG)
    text_printf(diagram->out, "<text x=\"%d\" y=\"%d\" fill=\"#%s\"%s>%s</text>\n", x, y + 4, colour,
                is_centred ? " text-anchor=\"middle\"" : "", text);
  else
    text_printf(diagram->out, "  \\node[text=c%s%s] at (%d,%d) {%s};\n", colour, is_centred ? "" : ", right",
                x, y, text);
}

// ---- The picture

static void draw_levels(Diagram *diagram, int levels, int right) {
  for (int depth = 0; depth < levels; depth++) {
    draw_line(diagram, LEFT - RADIUS - SMALL_RADIUS, level_y(depth), right, level_y(depth), FAINT);
    draw_label(diagram, LEFT / 3, level_y(depth), true, INK,
               depth ? arena_printf(&diagram->arena, "%.0fh", (double)(1L << depth)) : "h");
  }
}

static void draw_weight(Diagram *diagram, int x, int y, const char *colour, double weight) {
  draw_label(diagram, x, y, true, colour, arena_printf(&diagram->arena, "%.2f", weight));
}

static void draw_walk(Diagram *diagram) {
  for (int i = 1; i < diagram->nodes.count; i++) {
    Node from = diagram->nodes.items[i - 1], to = diagram->nodes.items[i];
    draw_line(diagram, from.x, level_y(from.depth), to.x, level_y(to.depth),
              to.carries_problem ? LIGHT : INK);
    if (!to.follows_correction || to.correction_weight == 1) continue;
    int x = to.x - STEP_WIDTH / 2, y = level_y(to.depth) + LEVEL_HEIGHT / 2;
    draw_box(diagram, x, y, RADIUS - 2, SMALL_RADIUS, PAPER);
    draw_weight(diagram, x, y, INK, to.correction_weight);
  }
  for (int i = 0; i < diagram->nodes.count; i++) {
    Node node = diagram->nodes.items[i];
    draw_marker(diagram, node.x, level_y(node.depth), node.look, node.look == PASSING ? DOT_RADIUS : RADIUS);
    if (node.look > SOLVE && !isnan(node.weight))
      draw_weight(diagram, node.x, level_y(node.depth), PAPER, node.weight);
  }
}

// Returns the y of its last row. Draws nothing unless `is_drawn`, for finding the height.
static int draw_legend(Diagram *diagram, int y, int right, bool is_drawn) {
  for (int look = SOLVE, x = LEFT; look <= diagram->smoothers.count; look++) {
    SmootherName name = look ? smoother_name(diagram->smoothers.items[look - 1]) : (SmootherName){"solve"};
    int width = 6 * SMALL_RADIUS + LETTER_WIDTH * (int)strlen(name.text);
    if (x + width > right && x > LEFT) x = LEFT, y += LEGEND_ROW;
    if (is_drawn) draw_marker(diagram, x, y, look, SMALL_RADIUS);
    if (is_drawn) draw_label(diagram, x + 2 * SMALL_RADIUS, y, false, INK, name.text);
    x += width;
  }
  return y;
}

static void begin_svg(int width, int height, Text *out) {
  text_printf(out,
              "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d %d\" "
              "role=\"img\" font-family=\"sans-serif\" font-size=\"10.5\" stroke-width=\"1.4\">\n"
              "<title>A multigrid cycle</title>\n<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
              width, height, width, height);
}

static void begin_tikz(Text *out) {
  const char *const greys[] = {INK, FAINT, PAPER, LIGHT};
  text_append(out,
              "\\begin{tikzpicture}[x=0.6pt, y=-0.6pt, semithick, font=\\sffamily\\tiny, inner sep=0pt]\n");
  for (int i = 0; i < COUNT_OF(COLOURS) + COUNT_OF(greys); i++) {
    const char *colour = i < COUNT_OF(COLOURS) ? COLOURS[i] : greys[i - COUNT_OF(COLOURS)];
    text_printf(out, "  \\definecolor{c%s}{HTML}{%s}\n", colour, colour);
  }
}

void cycle_draw(const Cycle *cycle, DiagramFormat format, Text *out) {
  Diagram diagram = {.format = format, .out = out};
  lay_out(&diagram, cycle);
  int levels = cycle_levels(cycle), right = last_node(&diagram)->x + RADIUS + SMALL_RADIUS;
  if (right < 3 * LEFT) right = 3 * LEFT;
  int legend_y = level_y(levels - 1) + 2 * LEGEND_ROW;
  if (format == DIAGRAM_SVG)
    begin_svg(right + SMALL_RADIUS, draw_legend(&diagram, legend_y, right, false) + LEGEND_ROW, out);
  if (format == DIAGRAM_TIKZ) begin_tikz(out);
  draw_levels(&diagram, levels, right);
  if (diagram.repeat_x) {
    draw_line(&diagram, diagram.repeat_x, level_y(0) - RADIUS, diagram.repeat_x, level_y(levels - 1) + RADIUS,
              INK);
    draw_label(&diagram, diagram.repeat_x, level_y(levels - 1) + LEGEND_ROW, true, INK, "repeat");
  }
  draw_walk(&diagram);
  draw_legend(&diagram, legend_y, right, true);
  text_append(out, format == DIAGRAM_SVG ? "</svg>\n" : "\\end{tikzpicture}\n");
  arena_free(&diagram.arena);
}
