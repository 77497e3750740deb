// Random pushes and pops against a queue. With +underflow it pops when there is nothing.
`include "bench.svh"

module tb_ws_fifo;
  `BENCH(ws_fifo)
  logic clear_i, push_i, pop_i, room_o, valid_o;
  logic [15:0] data_i, data_o, queue[$];

  ws_fifo #(.WIDTH(16), .DEPTH_BITS(3), .SPARE(2)) dut (.*);

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 600; step++) begin
      clear_i = step % 150 == 0;
      push_i = queue.size() < 8 && chance(step % 100 < 50 ? 80 : 20);
      pop_i = (queue.size() != 0 || $test$plusargs("underflow") != 0) && chance(50);
      data_i = 16'(any_word());
      if (pop_i) queue.delete(0);
      if (push_i) queue.push_back(data_i);
      if (clear_i) queue.delete();
      @(negedge clk_i);
      `CHECK(valid_o, queue.size() != 0)
      `CHECK(room_o, queue.size() <= 6)
      if (valid_o) `CHECK(data_o, queue[0])
    end
    finish();
  end
endmodule
