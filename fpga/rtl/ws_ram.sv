// A block RAM with one port for each direction. What it has read stays until it reads again. A read
// of the address that is being written gives the old value.
module ws_ram #(
    parameter int WIDTH = 8,
    parameter int ADDRESS_BITS = 8
) (
    input logic clk_i,
    input logic write_i,
    input logic [ADDRESS_BITS-1:0] write_address_i,
    input logic [WIDTH-1:0] write_data_i,
    input logic read_i,
    input logic [ADDRESS_BITS-1:0] read_address_i,
    output logic [WIDTH-1:0] read_data_o
);
  logic [WIDTH-1:0] cells[2**ADDRESS_BITS];

  always_ff @(posedge clk_i) begin
    if (read_i) read_data_o <= cells[read_address_i];
    if (write_i) cells[write_address_i] <= write_data_i;
  end
endmodule
