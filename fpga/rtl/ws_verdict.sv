// Decides what a pass does, by the order of the rules in docs/timing.md. A pass that stops short
// changes nothing that it could not change again.
module ws_verdict (
    input logic valid_i,
    input logic filled_i,  // it is here again, with the fill that it requested
    input logic flushing_i,
    input logic room_i,
    input ws_pkg::entry_t entry_i,

    input logic acting_i,
    input logic warped_i,
    input logic in_burst_i,
    input logic goes_on_i,
    input logic needs_code_i,
    input logic code_hit_i,
    input logic final_line_i,
    input logic in_turn_i,
    input ws_pkg::line_t data_state_i,
    input ws_pkg::word_t truth_i,
    input logic [1:0] rights_i,  // to write, and to read
    input logic mispredicted_i,

    output ws_pkg::verdict_e verdict_o
);
  ws_pkg::op_t op;
  ws_pkg::access_t access;
  logic acts, misses, refused, refuted;

  assign op = entry_i.op;
  assign access = entry_i.access;

  always_comb begin
    {acts, misses, refused, refuted} = '0;
    verdict_o = ws_pkg::DO_NOTHING;
    if (valid_i) begin
      acts = acting_i || in_burst_i;
      misses = data_state_i < (access.owning ? ws_pkg::LINE_EXCLUSIVE : ws_pkg::LINE_SHARED);
      refused = ({access.needs_write, access.needs_read} & ~rights_i) != 0;
      refuted = access.compare && (truth_i ^ entry_i.first) << {~access.size, 3'b0} != 0;

      if (filled_i && needs_code_i) verdict_o = ws_pkg::DO_TAKE_CODE;
      else if (filled_i) verdict_o = op.last ? ws_pkg::DO_RETIRE : ws_pkg::DO_PIECE;
      else if (!room_i) verdict_o = ws_pkg::DO_RETRY;
      else if (flushing_i) verdict_o = ws_pkg::DO_FLUSH;
      else if (op.role == ws_pkg::ROLE_START) verdict_o = ws_pkg::DO_START;
      else if (op.role == ws_pkg::ROLE_CROSS) verdict_o = ws_pkg::DO_CROSS;
      else if (op.role == ws_pkg::ROLE_JUMP) verdict_o = ws_pkg::DO_JUMP;
      else if (acting_i && warped_i && !in_burst_i) verdict_o = ws_pkg::DO_OPEN_BURST;
      else if (!acting_i && (in_burst_i ? !goes_on_i : warped_i))
        verdict_o = ws_pkg::DO_CLOSE_BURST;
      else if (needs_code_i && !code_hit_i)
        verdict_o = acts ? ws_pkg::DO_REQUEST_CODE : ws_pkg::DO_AWAIT_CODE;
      else if (!final_line_i) verdict_o = ws_pkg::DO_NEXT_LINE;
      else if (!acts && !in_turn_i) verdict_o = ws_pkg::DO_AWAIT_TURN;
      else if (!acts && misses && (access.probe || access.touch)) verdict_o = ws_pkg::DO_AWAIT_DATA;
      else if (refused) verdict_o = ws_pkg::DO_REFUSE;
      else if (refuted) verdict_o = ws_pkg::DO_REFUTE;
      else if (access.fault) verdict_o = ws_pkg::DO_FAULT;
      else if (op.last && mispredicted_i && !op.hinted) verdict_o = ws_pkg::DO_ASK;
      else if (misses && access.touch) verdict_o = ws_pkg::DO_REQUEST_DATA;
      else verdict_o = op.last ? ws_pkg::DO_RETIRE : ws_pkg::DO_PIECE;
    end
  end

  logic unused;
  assign unused = ^{entry_i, op, access};
endmodule
