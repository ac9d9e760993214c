% for face in node.get_ifaces():
echo ${face.name} ${config['rate']}
% endfor
