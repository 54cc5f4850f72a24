from esc_harness.metric import metric


@metric(needs=("voltage_v",), unit=" V", words="least voltage", worse="lower", least_spread=0.05)
def least_voltage_v(trace, target):
    return trace["voltage_v"].min()
