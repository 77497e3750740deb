// The lowest core in a set.
module ws_lowest #(
    parameter int CORES = 64
) (
    input logic [CORES-1:0] cores_i,
    output logic any_o,
    output ws_pkg::core_t core_o
);
  localparam int WORD = CORES < 64 ? CORES : 64;

  always_comb begin
    any_o = 1'b0;
    core_o = '0;
    for (int at = 0; at < CORES / WORD; at++) begin
      if (!any_o && cores_i[at*WORD+:WORD] != 0) begin
        any_o = 1'b1;
        core_o = {2'(at), ws_pkg::lowest(64'(cores_i[at*WORD+:WORD]))};
      end
    end
  end
endmodule
