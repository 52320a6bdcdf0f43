function d2dbench_serve()
% Call a user's function for each request that appears in the exchange folder. It runs in Octave and in MATLAB.
%
% Names and paths come from the environment, and arguments from the request, so none of them is ever evaluated.
% Messages are files, because MATLAB in batch mode does not read its standard input.

session = started_session();
[session, outcome] = d2dbench_call(session, true);
reply = described(outcome);
reply.version = bytes(version());
if is_octave()
    reply.root = bytes(OCTAVE_HOME());
else
    reply.root = bytes(matlabroot());
end
send(session, reply);

posted = [session.exchange filesep 'request.mat'];
taken = [session.exchange filesep 'taken.mat'];
while true
    wait_for(posted);
    request = load(posted);
    move(posted, taken);  % MATLAB's delete may fill the recycle bin
    seed_generators(request.seed);
    [session, outcome] = d2dbench_call(session, request.shadowed, decoded(request.inputs));
    reply = described(outcome);
    if isfield(outcome, 'answer')
        reply.answer = plain(only(outcome.answer, decoded(request.wanted)));
    end
    send(session, reply);
    clear('request', 'outcome', 'reply');
end
end


function session = started_session()
% The user's folders, and the search path without them. A start-up file may already have added some.
if is_octave()
    session.path = @(varargin) builtin('path', varargin{:});
    session.cd = @(folder) builtin('cd', folder);
    session.users_path = session.path();
    builtin('restoredefaultpath');
    crash_dumps_octave_core(false);
    ignore_function_time_stamp('all');
    more('off');
    warning('off', 'Octave:shadowed-function');
else
    session = struct('path', @path, 'cd', @cd, 'users_path', path());
    warning('off', 'MATLAB:dispatcher:nameConflict');
    maxNumCompThreads(str2double(getenv('D2DBENCH_THREADS')));
end
session.exchange = getenv('D2DBENCH_EXCHANGE');
session.home = getenv('D2DBENCH_FUNCTION_FOLDER');
session.name = getenv('D2DBENCH_FUNCTION');
session.own_path = joined({session.exchange}, path(), {});
first = {session.home, session.exchange, [session.exchange filesep 'unattended']};
last = {getenv('D2DBENCH_START_FOLDER'), getenv('D2DBENCH_START_UP_FOLDER')};
session.users_path = joined(first, session.users_path, last);
session.is_entered = false;
end


function search_path = joined(first, search_path, last)
folders = [first, last];
is_usable = cellfun(@(folder) ~isempty(folder) && ~any(folder == pathsep()), folders);
folders = [first(is_usable(1:numel(first))), strsplit(search_path, pathsep()), last(is_usable(numel(first) + 1:end))];
search_path = strjoin(unique(folders(~strcmp(folders, '.')), 'stable'), pathsep());
end


function answer = only(answer, wanted)
% Without the fields that nobody reads, which may be large.
if isstruct(answer) && ~isempty(wanted)
    names = fieldnames(answer);
    answer = rmfield(answer, names(~cellfun(@(name) any(strcmp(name, wanted)), names)));
end
end


function value = plain(value)
% Doubles, text as bytes, and structs of them, which every reader of .mat files understands.
if ischar(value) || isa(value, 'string')
    value = bytes(char(value));
elseif islogical(value)
    value = struct('d2dbench_class', bytes('logical'), 'value', full(double(value)));
elseif isnumeric(value)
    value = full(double(value));
elseif isstruct(value) && numel(value) == 1
    value = structfun(@plain, value, 'UniformOutput', false);
    value.d2dbench_class = bytes('');  % a struct without fields could not be told from other things
elseif isempty(value)
    value = [];
else
    value = struct('d2dbench_class', bytes(class(value)));
end
end


function reply = described(outcome)
% The outcome's numbers; and its error, with each frame of the stack as a line of a number and a file.
reply = outcome.numbers;
if isfield(outcome, 'failure')
    frames = '';
    for frame = reshape(outcome.failure.stack, 1, [])
        frames = [frames, sprintf('%d %s\n', frame.line, frame.file)]; %#ok<AGROW>
    end
    reply.failure = bytes(outcome.failure.message);
    reply.stack = bytes(frames);
end
end


function send(session, reply)
reply.path = bytes(session.users_path);
partial = [session.exchange filesep 'partial.mat'];
save(partial, '-v6', '-struct', 'reply');
if is_octave()
    fflush(stdout);
end
move(partial, [session.exchange filesep 'reply.mat']);
end


function move(from, to)
if is_octave()
    rename(from, to);  % Octave's movefile goes through a shell
else
    movefile(from, to, 'f');
end
end


function seed_generators(seed)
if is_octave()
    for generator = {@rand, @randn, @rande, @randg, @randp}
        generator{1}('state', seed);
    end
else
    rng(seed, 'twister');
end
end


function wait_for(file)
delay = 0.0005;
while ~exist(file, 'file')
    builtin('pause', 'on');  % the user's function may have turned it off
    builtin('pause', delay);
    delay = min(1.2 * delay, 0.05);
end
end


function encoded = bytes(text)
text = reshape(text.', 1, []);
if is_octave()
    encoded = uint8(text);
else
    encoded = unicode2native(text, 'UTF-8');
end
end


function value = decoded(value)
% Bytes become text again, wherever they are in a struct or a cell array.
if isstruct(value)
    for name = fieldnames(value).'
        if ~isfloat(value.(name{1}))
            value.(name{1}) = decoded(value.(name{1}));
        end
    end
elseif iscell(value)
    value = cellfun(@decoded, value, 'UniformOutput', false);
elseif isa(value, 'uint8') && is_octave()
    value = char(reshape(value, 1, []));
elseif isa(value, 'uint8')
    value = native2unicode(reshape(value, 1, []), 'UTF-8');
end
end


function found = is_octave()
found = builtin('exist', 'OCTAVE_VERSION', 'builtin') > 0;
end
