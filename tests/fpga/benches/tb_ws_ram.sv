// Random reads and writes against an array, often of one address at once.
`include "bench.svh"

module tb_ws_ram;
  `BENCH(ws_ram)
  logic write_i, read_i;
  logic [2:0] write_address_i, read_address_i;
  logic [15:0] write_data_i, read_data_o, want, cells[8];

  ws_ram #(.WIDTH(16), .ADDRESS_BITS(3)) dut (.*);

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 300; step++) begin
      write_i = step < 8 || chance(50);
      write_address_i = 3'(step < 8 ? step : pick(8));
      write_data_i = 16'(any_word());
      read_i = step == 8 || chance(60);
      read_address_i = 3'(pick(8));
      if (read_i) want = cells[read_address_i];
      if (write_i) cells[write_address_i] = write_data_i;
      @(negedge clk_i);
      if (step >= 8) `CHECK(read_data_o, want)
    end
    finish();
  end
endmodule
