// Each core's program counter, the line that it holds, and the lines of a wrong path that it has
// yet to fetch. A pass looks up one line.
module ws_fetch #(
    parameter int CORES = 64,
    parameter int LINE_BITS = 6,
    localparam int LINE_WIDTH = ws_pkg::ADDRESS_BITS - LINE_BITS
) (
    input logic clk_i,
    input logic clear_i,

    input logic look_i,
    input logic [$clog2(CORES)-1:0] look_core_i,
    input logic [3:0] length_i,
    output ws_pkg::address_t look_pc_o,
    output logic wants_o,
    output logic [LINE_WIDTH-1:0] wanted_line_o,

    input logic [$clog2(CORES)-1:0] core_i,
    output logic needs_o,  // it does not hold the line
    output logic [LINE_WIDTH-1:0] line_o,
    output logic final_o,  // after which it has the whole instruction
    output ws_pkg::address_t following_o,
    input ws_pkg::verdict_e verdict_i,
    input logic jumps_i,
    input ws_pkg::address_t target_i,
    input logic [1:0] wrong_lines_i,
    input logic [LINE_WIDTH-1:0] wrong_line_i
);
  logic [ws_pkg::ADDRESS_BITS-1:0] pcs[CORES];
  logic [LINE_WIDTH:0] helds[CORES];  // whether there is one, and which
  logic [LINE_WIDTH+1:0] wrongs[CORES];  // how many, and the next

  logic [LINE_WIDTH:0] held;
  logic [LINE_WIDTH+1:0] wrong;
  logic [LINE_WIDTH-1:0] first_line, last_line;
  logic [1:0] wrong_left_q;
  logic is_final;

  always_comb begin
    look_pc_o = '0;
    held = '0;
    wrong = '0;
    first_line = '0;
    last_line = '0;
    wanted_line_o = '0;
    {wants_o, is_final} = '0;
    if (look_i) begin
      look_pc_o = pcs[look_core_i];
      held = helds[look_core_i];
      wrong = wrongs[look_core_i];
      first_line = LINE_WIDTH'(look_pc_o >> LINE_BITS);
      last_line = LINE_WIDTH'((look_pc_o + ws_pkg::ADDRESS_BITS'(length_i) - 1'b1) >> LINE_BITS);
      if (wrong[LINE_WIDTH+:2] != 0) begin
        wanted_line_o = wrong[LINE_WIDTH-1:0];
        wants_o = held != {1'b1, wanted_line_o};
      end else if (length_i == 0 || held == {1'b1, last_line}) begin
        is_final = 1'b1;
      end else begin
        wanted_line_o = held == {1'b1, first_line} ? last_line : first_line;
        wants_o = 1'b1;
        is_final = wanted_line_o == last_line;
      end
    end
  end

  always_ff @(posedge clk_i) begin : step
    logic steps, retires, forgets;

    if (verdict_i != ws_pkg::DO_NOTHING || clear_i) begin
      steps = verdict_i == ws_pkg::DO_NEXT_LINE || verdict_i == ws_pkg::DO_TAKE_CODE;
      retires = verdict_i == ws_pkg::DO_RETIRE;
      forgets = verdict_i == ws_pkg::DO_START || clear_i;
      if (retires || verdict_i == ws_pkg::DO_JUMP) pcs[core_i] <= jumps_i ? target_i : following_o;
      if (forgets || (needs_o && (steps || verdict_i >= ws_pkg::DO_AWAIT_TURN))) begin
        helds[core_i] <= {!forgets, line_o};
      end
      if (clear_i || retires || (steps && wrong_left_q != 0)) begin
        wrongs[core_i] <= clear_i ? '0
            : retires ? {wrong_lines_i, wrong_line_i} : {wrong_left_q - 1'b1, line_o + 1'b1};
      end
      // A pass that is repeated after a fill of data must not look at the tags again.
      if (verdict_i == ws_pkg::DO_REQUEST_DATA) needs_o <= 1'b0;
    end
    if (look_i) begin
      needs_o <= wants_o;
      line_o <= wanted_line_o;
      final_o <= is_final;
      wrong_left_q <= wrong[LINE_WIDTH+:2];
      following_o <= look_pc_o + ws_pkg::ADDRESS_BITS'(length_i);
    end
  end
endmodule
