// Each core's branch predictor, which is the oracle for the trace's program counters.
module ws_predictor #(
    parameter int CORES = 64,
    parameter int PREDICTOR_BITS = 12
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::sweep_t sweep_i,

    input logic look_i,
    input logic [$clog2(CORES)-1:0] look_core_i,
    input ws_pkg::kind_e look_kind_i,
    input ws_pkg::address_t look_pc_i,

    input logic [$clog2(CORES)-1:0] core_i,
    input ws_pkg::kind_e kind_i,
    input ws_pkg::address_t following_i,
    input ws_pkg::word_t named_i,
    input ws_pkg::word_t actual_i,
    output ws_pkg::address_t predicted_o,
    output logic wrong_o,
    input logic learn_i
);
  localparam int CORE_BITS = $clog2(CORES);
  localparam int ROW_BITS = CORE_BITS + PREDICTOR_BITS - 4;

  // Sixteen counters to a row, which makes them quicker to clear.
  logic [31:0] counters[2**ROW_BITS];
  logic [ws_pkg::ADDRESS_BITS-1:0] targets[CORES*256];
  logic [ws_pkg::ADDRESS_BITS-1:0] returns[CORES*16];
  logic [PREDICTOR_BITS+3:0] pasts[CORES];  // the top of the stack, and the history

  logic [31:0] row_q;
  ws_pkg::address_t target_q, return_q;
  logic [PREDICTOR_BITS-1:0] index_q, history_q;
  logic [7:0] slot_q;
  logic [3:0] top_q;
  logic [1:0] counter;
  ws_pkg::word_t predicted;

  assign predicted_o = ws_pkg::ADDRESS_BITS'(predicted);
  assign wrong_o = predicted != actual_i;

  always_comb begin
    counter = '0;
    predicted = actual_i;
    if (kind_i == ws_pkg::OP_BRANCH) begin
      counter = row_q[{index_q[3:0], 1'b0}+:2];
      predicted = counter[1] ? named_i : 64'(following_i);
    end else if (kind_i >= ws_pkg::OP_INDIRECT_JUMP) begin
      predicted = kind_i == ws_pkg::OP_RETURN ? 64'(return_q) : 64'(target_q);
    end
  end

  always_ff @(posedge clk_i) begin : step
    logic [PREDICTOR_BITS+3:0] past;
    logic [PREDICTOR_BITS-1:0] index, history;
    logic [31:0] row;
    logic [3:0] top;
    logic taken, conditional, indirect, calls;

    if (look_i && look_kind_i >= ws_pkg::OP_BRANCH) begin
      past  = pasts[look_core_i];
      index = look_pc_i[PREDICTOR_BITS-1:0] ^ past[PREDICTOR_BITS-1:0];
      {top_q, history_q} <= past;
      index_q <= index;
      slot_q <= look_pc_i[7:0];
      if (look_kind_i == ws_pkg::OP_BRANCH) row_q <= counters[ROW_BITS'({look_core_i, index} >> 4)];
      else if (look_kind_i == ws_pkg::OP_RETURN)
        return_q <= returns[{look_core_i, past[PREDICTOR_BITS+:4]}];
      else target_q <= targets[{look_core_i, look_pc_i[7:0]}];
    end

    if ((learn_i && kind_i >= ws_pkg::OP_BRANCH) || clear_i) begin
      taken = actual_i != 64'(following_i);
      conditional = kind_i == ws_pkg::OP_BRANCH;
      indirect = kind_i == ws_pkg::OP_INDIRECT_JUMP || kind_i == ws_pkg::OP_INDIRECT_CALL;
      calls = kind_i == ws_pkg::OP_CALL || kind_i == ws_pkg::OP_INDIRECT_CALL;
      top = calls ? top_q + 1'b1 : kind_i == ws_pkg::OP_RETURN ? top_q - 1'b1 : top_q;
      history = conditional ? {history_q[PREDICTOR_BITS-2:0], taken} : history_q;
      row = row_q;
      if (counter != {2{taken}})
        row[{index_q[3:0], 1'b0}+:2] = taken ? counter + 1'b1 : counter - 1'b1;
      pasts[core_i] <= clear_i ? '0 : {top, history};
      if (conditional || clear_i) begin
        counters[clear_i ? ROW_BITS'(sweep_i) : ROW_BITS'({core_i, index_q} >> 4)] <=
            clear_i ? '0 : row;
      end
      if (indirect || clear_i) begin
        targets[clear_i ? (CORE_BITS + 8)'(sweep_i) : {core_i, slot_q}] <=
            clear_i ? '0 : ws_pkg::ADDRESS_BITS'(actual_i);
      end
      if (calls || clear_i) begin
        returns[clear_i ? (CORE_BITS + 4)'(sweep_i) : {core_i, top}] <= clear_i ? '0 : following_i;
      end
    end
  end

  logic unused;
  assign unused = ^{sweep_i, look_pc_i};
endmodule
