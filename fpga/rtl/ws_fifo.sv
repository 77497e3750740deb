// A shallow queue whose head can be read in the clock after its push.
module ws_fifo #(
    parameter int WIDTH = 8,
    parameter int DEPTH_BITS = 4,
    parameter int SPARE = 1  // places that are free, at the least, while `room_o` is high
) (
    input logic clk_i,
    input logic clear_i,
    input logic push_i,
    input logic [WIDTH-1:0] data_i,
    output logic room_o,
    output logic valid_o,
    output logic [WIDTH-1:0] data_o,
    input logic pop_i
);
  localparam int DEPTH = 2 ** DEPTH_BITS;

  logic [WIDTH-1:0] cells[DEPTH];
  logic [DEPTH_BITS:0] head_q, tail_q, count;

  assign count = tail_q - head_q;
  assign valid_o = count != 0;
  assign room_o = 32'(count) <= DEPTH - SPARE;
  assign data_o = cells[head_q[DEPTH_BITS-1:0]];

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      head_q <= '0;
      tail_q <= '0;
    end else begin
      if (push_i) begin
        assert (!count[DEPTH_BITS]);
        cells[tail_q[DEPTH_BITS-1:0]] <= data_i;
        tail_q <= tail_q + 1'b1;
      end
      if (pop_i) begin
        assert (valid_o);
        head_q <= head_q + 1'b1;
      end
    end
  end
endmodule
