function writecell(cells, file, varargin)
  % Stands in for MATLAB's writecell, for delimited text with 15 significant digits.
  [~, ~, suffix] = fileparts(file);
  if !isempty(varargin) || !any(strcmpi(suffix, {'.csv', '.txt', '.dat'}))
    error('The stand-in for writecell writes only plain text files. This script needs MATLAB.');
  end
  [handle, problem] = fopen(file, 'w');
  if handle < 0
    error('%s: %s', file, problem);
  end
  for row = 1:rows(cells)
    fprintf(handle, '%s\n', strjoin(cellfun(@as_text, cells(row, :), 'UniformOutput', false), ','));
  end
  fclose(handle);
end

function text = as_text(value)
  if !ischar(value)
    text = sprintf('%.15g', value);
  elseif any(ismember(value, ",\"\n"))
    text = ['"', strrep(value, '"', '""'), '"'];
  else
    text = value;
  end
end
