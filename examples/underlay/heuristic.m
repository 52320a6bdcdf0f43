function answer = heuristic(net, time_limit, seed)
% The pairs that disturb the base station least choose first. Each takes the channel and power level that add most
% to the sum rate and keep every floor, or stays out.
channel = zeros(net.num_pairs, 1);  % channels count from 1, and 0 means not admitted
power = zeros(net.num_pairs, 1);
rate = arrayfun(@(q) channel_rate(net, q, zeros(0, 1), zeros(0, 1)), 1:net.num_channels);

[~, order] = sort(mean(net.pair_to_cellular(:, 1, :), 3));
for pair = order'
    best_gain = 0;
    for q = 1:net.num_channels
        others = find(channel == q);
        others = others(others ~= pair);
        for level = net.power_levels'
            gain = channel_rate(net, q, [others; pair], [power(others); level]) - rate(q);
            if gain > best_gain
                best_gain = gain;
                channel(pair) = q;
                power(pair) = level;
            end
        end
    end
    if channel(pair) > 0
        rate(channel(pair)) = rate(channel(pair)) + best_gain;
    end
end
answer = struct('pair_channel', channel, 'pair_power', power);
end


function rate = channel_rate(net, q, pairs, power)
% The sum rate of channel q, which user q holds, with these pairs on it; or -Inf if a link misses its floor.
gain = net.pair_to_pair(pairs, pairs, q);  % transmitter, receiver
own = diag(gain);
from_user = net.cellular_power * net.cellular_to_pair(q, pairs, q)';
pair_sinr = own(:) .* power ./ (net.noise + from_user + (gain - diag(own))' * power);
user_sinr = net.cellular_power * net.cellular_gain(q, q) / (net.noise + net.pair_to_cellular(pairs, q, q)' * power);
rate = sum(log2(1 + [pair_sinr; user_sinr]));
if user_sinr < net.min_cellular_sinr(q) || any(pair_sinr < net.min_sinr(pairs))
    rate = -Inf;
end
end
