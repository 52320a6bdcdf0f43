function net = channels(pairs, cellular, seed, options)
% One cell on the uplink, with a channel for each user. d2dbench has seeded rand and randn with the seed.
% options.distance is the distance within a pair, in metres. Powers are in watts.
radius = 500;
users = in_disc(cellular, radius);  % places are complex numbers, with the base station at 0
transmitters = in_disc(pairs, radius - 100);
receivers = transmitters + options.distance * exp(2i * pi * rand(pairs, 1));

to_station = @(from) 128.1 + 37.6 * log10(max(abs(from), 35) / 1000);  % path loss in dB
to_device = @(from, to) 148 + 40 * log10(max(abs(from - to.'), 3) / 1000);  % a row for each sender

net.cellular_gain = reshape(faded(to_station(users), cellular), cellular, cellular);
net.pair_to_cellular = faded(to_station(transmitters), cellular);  % every user has the same receiver
net.cellular_to_pair = faded(to_device(users, receivers), cellular);
net.pair_to_pair = faded(to_device(transmitters, receivers), cellular);

net.noise = watts(-114);
net.cellular_power = watts(23);
net.power_levels = watts([0 10 20]);
net.fixed_cellular_channel = 1:cellular;
net.min_cellular_sinr = 10 ^ (5 / 10);
net.positions = struct('base_station', [0 0], 'cellular', points(users), ...
    'transmitters', points(transmitters), 'receivers', points(receivers));
end


function gain = faded(loss_db, num_channels)
% Shadowing of 8 dB on each path, and Rayleigh fading on each path and channel.
mean_gain = 10 .^ (-(loss_db + 8 * randn(size(loss_db))) / 10);
gain = mean_gain .* -log(rand([size(loss_db), num_channels]));
end


function places = in_disc(count, radius)
places = radius * sqrt(rand(count, 1)) .* exp(2i * pi * rand(count, 1));
end


function xy = points(places)
xy = [real(places), imag(places)];
end


function power = watts(dbm)
power = 10 .^ ((dbm - 30) / 10);
end
