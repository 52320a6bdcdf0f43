function [session, outcome] = d2dbench_call(session, shadowed, inputs)
% Call the user's function in its folder, on the clock. Without inputs, only load it and count its arguments.
%
% This file has no subfunctions, which would hide a function of the same name. If the user's folders hold a file
% such as load.m, the server's own calls are `shadowed`, and those folders are on the path only in here.

if ~session.is_entered
    session.path(session.users_path);
    session.cd(session.home);
end
outcome.numbers.seconds = 0;
started = builtin('tic');
try
    if nargin < 3
        outcome.numbers.inputs = builtin('nargin', session.name);  % parses the file
        outcome.numbers.outputs = builtin('nargout', session.name);
    else
        callee = builtin('str2func', session.name);
        started = builtin('tic');
        outcome.answer = callee(inputs{:});
    end
catch failure
    outcome.failure = failure;
end
outcome.numbers.seconds = builtin('toc', started);

earlier_path = session.users_path;
session.users_path = session.path();
session.is_entered = ~shadowed && builtin('strcmp', earlier_path, session.users_path);
if session.is_entered
    session.cd(session.home);
else
    session.cd(session.exchange);
    session.path(session.own_path);
end
end
