// Starts with every obstacle in an entry's way and lifts them one by one, which shows their order.
// Then every size of comparison, state of a line and set of rights.
`include "bench.svh"

module tb_ws_verdict;
  `BENCH(ws_verdict)
  logic valid_i, filled_i, flushing_i, room_i, acting_i, warped_i, in_burst_i, goes_on_i;
  logic needs_code_i, code_hit_i, final_line_i, in_turn_i, mispredicted_i;
  entry_t entry_i;
  line_t data_state_i;
  word_t truth_i;
  logic [1:0] rights_i;
  verdict_e verdict_o;

  ws_verdict dut (.*);

`define AFTER(change, verdict) \
  begin \
    change; \
    @(negedge clk_i) `CHECK(verdict_o, verdict) \
  end

  initial begin
    @(negedge clk_i);
    {filled_i, flushing_i, warped_i, needs_code_i, mispredicted_i, entry_i, truth_i} = '1;
    {room_i, acting_i, in_burst_i, goes_on_i, code_hit_i, final_line_i, in_turn_i} = '0;
    {data_state_i, rights_i, entry_i.first, entry_i.op.hinted} = '0;
    `AFTER(valid_i = 0, DO_NOTHING)
    `AFTER(valid_i = 1, DO_TAKE_CODE)
    `AFTER(needs_code_i = 0, DO_RETIRE)
    `AFTER(entry_i.op.last = 0, DO_PIECE)
    {needs_code_i, entry_i.op.last} = '1;
    `AFTER(filled_i = 0, DO_RETRY)
    `AFTER(room_i = 1, DO_FLUSH)
    `AFTER(flushing_i = 0, DO_JUMP)
    `AFTER(entry_i.op.role = ROLE_START, DO_START)
    `AFTER(entry_i.op.role = ROLE_CROSS, DO_CROSS)
    `AFTER(entry_i.op.role = ROLE_OP, DO_CLOSE_BURST)
    `AFTER(acting_i = 1, DO_OPEN_BURST)
    `AFTER(in_burst_i = 1, DO_REQUEST_CODE)
    `AFTER(acting_i = 0, DO_CLOSE_BURST)
    `AFTER(goes_on_i = 1, DO_REQUEST_CODE)
    {warped_i, in_burst_i} = '0;
    `AFTER(acting_i = 1, DO_REQUEST_CODE)
    `AFTER(acting_i = 0, DO_AWAIT_CODE)
    `AFTER(code_hit_i = 1, DO_NEXT_LINE)
    `AFTER(final_line_i = 1, DO_AWAIT_TURN)
    `AFTER(in_turn_i = 1, DO_AWAIT_DATA)
    `AFTER(entry_i.access.touch = 0, DO_AWAIT_DATA)
    `AFTER(entry_i.access.probe = 0, DO_REFUSE)
    `AFTER(entry_i.access.touch = 1, DO_AWAIT_DATA)
    in_turn_i = 0;
    `AFTER(acting_i = 1, DO_REFUSE)
    `AFTER(rights_i = 3, DO_REFUTE)
    `AFTER(entry_i.access.compare = 0, DO_FAULT)
    `AFTER(entry_i.access.fault = 0, DO_ASK)
    `AFTER(entry_i.op.last = 0, DO_REQUEST_DATA)
    {entry_i.op.last, entry_i.access.compare, truth_i} = {2'b11, 64'b0};
    `AFTER(entry_i.op.hinted = 1, DO_REQUEST_DATA)
    for (int at = 0; at < 10; at++) begin
      {data_state_i, entry_i.access.owning} = 4'(at);
      `AFTER(entry_i.op.last = 1, at == 4 || at >= 6 ? DO_RETIRE : DO_REQUEST_DATA)
    end
    for (int at = 0; at < 512; at++) begin
      entry_i.access.size = 3'(at / 64);
      entry_i.first = any_word();
      `AFTER(truth_i = entry_i.first ^ 64'b1 << at % 64,
             at % 64 / 8 <= at / 64 ? DO_REFUTE : DO_RETIRE)
    end
    {entry_i.op.last, entry_i.access.compare} = '0;
    for (int at = 0; at < 16; at++) begin
      {entry_i.access.needs_write, entry_i.access.needs_read} = at[3:2];
      `AFTER(rights_i = at[1:0], (at[3] && !at[1]) || (at[2] && !at[0]) ? DO_REFUSE : DO_PIECE)
    end
    finish();
  end

`undef AFTER
endmodule
